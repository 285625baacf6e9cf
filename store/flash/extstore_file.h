#pragma once

namespace sherwood::store {

// Whether memcached's extstore wrote the file, or it holds no data at all. `fd` must not be for
// direct I/O.
bool IsExtstoreFileOrBlank(int fd);

}  // namespace sherwood::store
