#include "server/admin/partition_request.h"

#include <fmt/format.h>

#include <utility>

#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {

void PartitionRequest::Set(std::string_view field, std::string_view text) try {
  const auto set_once = [&](std::optional<Bytes>& size, Bytes (*parse)(std::string_view, Bytes)) {
    if (size) throw UserError("it is given twice; keep one");
    if (!text.empty()) size = parse(text, memory_bytes_);
  };
  // The names that end in _bytes are those of `stats partitions`.
  if (field == "prefix" || field == "prefixes") {
    prefixes_.emplace_back(text);
  } else if (field == "pattern" || field == "patterns") {
    patterns_.emplace_back(text);
  } else if (field == "size" || field == "size_bytes" || field == "target_bytes") {
    set_once(sizes_.size_bytes, ParsePartitionSize);
  } else if (field == "min" || field == "min_bytes") {
    set_once(sizes_.min_bytes, ParsePartitionSize);
  } else if (field == "max" || field == "max_bytes") {
    set_once(sizes_.max_bytes, ParsePartitionMaximum);
  } else {
    throw UserError("a partition has only prefix, pattern, size, min and max");
  }
} catch (const UserError& error) {
  throw UserError(fmt::format("{}: {}", Quoted(field), error.what()));
}

partition::PartitionSpec PartitionRequest::ToSpec(std::string name) const {
  return {.name = std::move(name),
          .prefixes = prefixes_,
          .start_bytes = sizes_.size_bytes,
          .min_bytes = sizes_.min_bytes.value_or(0),
          .max_bytes = sizes_.max_bytes.value_or(kUnlimited),
          .patterns = patterns_};
}

controller::PartitionResize PartitionRequest::ToResize() const {
  if (!prefixes_.empty() || !patterns_.empty()) {
    throw UserError(
        "a resize cannot change prefixes or patterns; remove the partition and add it again");
  }
  if (!sizes_.size_bytes && !sizes_.min_bytes && !sizes_.max_bytes) {
    throw UserError("a resize needs a size, a min or a max");
  }
  return sizes_;
}

}  // namespace sherwood::server
