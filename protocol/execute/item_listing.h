#pragma once

#include <bitset>
#include <cstdint>
#include <functional>
#include <memory>

#include "protocol/execute/service.h"
#include "protocol/wire/job.h"

namespace sherwood::protocol {

// Jobs that walk the whole store in slices, so that other connections are served meanwhile.

using ClassSet = std::bitset<kClassLimit>;

// `lru_crawler metadump` and `lru_crawler mgdump`.
std::unique_ptr<Job> MakeMetadump(Service& service, ClassSet classes);
std::unique_ptr<Job> MakeKeyDump(Service& service, ClassSet classes);

// `stats cachedump`. A limit of 0 means no limit.
std::unique_ptr<Job> MakeCachedump(Service& service, ClassId size_class, uint32_t limit);

// `stats sizes`, in the protocol that `write` speaks.
using StatWriter = std::function<void(const StatList&, OutputBuffer&)>;
std::unique_ptr<Job> MakeSizeHistogram(Service& service, StatWriter write);

}  // namespace sherwood::protocol
