#include "store/staged_value.h"

#include "store/shard.h"

namespace sherwood::store {

StagedValue& StagedValue::operator=(StagedValue&& other) noexcept {
  std::swap(shard_, other.shard_);
  std::swap(first_page_, other.first_page_);
  std::swap(bytes_, other.bytes_);
  return *this;
}

StagedValue::~StagedValue() {
  if (first_page_ == 0) return;
  const ShardLock lock(*shard_);
  shard_->items().slabs().FreeChain(first_page_);
}

std::vector<std::span<char>> StagedValue::Places() const {
  std::vector<std::span<char>> places;
  for (PageId id = first_page_; id != 0;) places.push_back(shard_->arena().NextRun(id));
  return places;
}

}  // namespace sherwood::store
