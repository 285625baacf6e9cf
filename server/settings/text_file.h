#pragma once

#include <string>
#include <string_view>

namespace sherwood::server {

// Turns text as editors save it into UTF-8 whose lines end in LF: drops a byte order mark, decodes
// UTF-16, and takes CRLF or a lone CR for a line's end. Other bytes stay as they are.
std::string DecodeText(std::string_view bytes);

// Reads and decodes a file of at most 16 MiB. Throws UserError, which names the path.
std::string ReadTextFile(const std::string& path);

// The bearer token that a file holds. Throws UserError.
std::string ReadTokenFile(const std::string& path);

}  // namespace sherwood::server
