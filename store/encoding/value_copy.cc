#include "store/encoding/value_copy.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

void ValueCopy::Take(const ItemView& item) {
  value_bytes_ = item.value_bytes();
  const ItemView stored = item.AsStored();
  front_.resize(stored.front_bytes());
  stored.CopyFront(front_.data());
  rest_ = stored.PinRest();
  dictionary_ = item.item().is_encoded()
                    ? dictionaries_.Get(item.item().compressed_header().dictionary)
                    : nullptr;
}

bool ValueCopy::WriteTo(char* to) {
  PinnedPages rest = std::move(rest_);
  const std::shared_ptr<const Dictionary> dictionary = std::move(dictionary_);
  if (!dictionary) {
    to = std::copy_n(front_.data(), front_.size(), to);
    for (std::string_view run = rest.Next(); !run.empty(); run = rest.Next()) {
      to = std::copy_n(run.data(), run.size(), to);
    }
    return true;
  }
  for (std::string_view run = rest.Next(); !run.empty(); run = rest.Next()) {
    front_.insert(front_.end(), run.begin(), run.end());
  }
  const std::string_view stored(front_.data(), front_.size());
  return expander_.Expand(*dictionary, stored.substr(sizeof(CompressedHeader)), {to, value_bytes_});
}

std::string_view ValueCopy::Read() {
  if (plain_.size() <= value_bytes_) plain_.resize(value_bytes_ + 1);
  return WriteTo(plain_.data()) ? std::string_view(plain_.data(), value_bytes_)
                                : std::string_view();
}

}  // namespace sherwood::store
