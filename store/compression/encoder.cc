#include "store/compression/encoder.h"

#include <zstd.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>
#include <utility>

namespace sherwood::store {

SearchTables::SearchTables(std::shared_ptr<const Dictionary> dictionary)
    : dictionary_(std::move(dictionary)) {}

// zstd's own choice of table sizes is made for large inputs, and takes up to 800 KiB.
const ZSTD_CDict* SearchTables::For(Effort effort) {
  Tables& tables = by_effort_[static_cast<size_t>(effort)];
  tables.was_used = true;
  if (tables.digested) return tables.digested.get();
  const std::string_view bytes = dictionary_->bytes();
  ZSTD_compressionParameters parameters =
      ZSTD_getCParams(effort == Effort::kFast ? 3 : 6, kKiB, bytes.size());
  const auto size_bits = std::max(static_cast<unsigned>(std::bit_width(bytes.size() - 1)), 12U);
  parameters.hashLog = std::min(parameters.hashLog, size_bits - 1);
  parameters.chainLog = std::min(parameters.chainLog, size_bits - 1);
  ZSTD_CDict* const digested = ZSTD_createCDict_advanced(
      bytes.data(), bytes.size(), ZSTD_dlm_byRef, ZSTD_dct_auto, parameters, ZSTD_defaultCMem);
  tables.digested.reset(digested, ZSTD_freeCDict);
  return digested;
}

Bytes SearchTables::MemoryBytes() const {
  Bytes bytes = 0;
  for (const Tables& each : by_effort_) bytes += ZSTD_sizeof_CDict(each.digested.get());
  return bytes;
}

void SearchTables::FreeUnused() {
  for (Tables& each : by_effort_) {
    if (!std::exchange(each.was_used, false)) each.digested.reset();
  }
}

// The item's header says all that a frame's would.
Encoder::Encoder() : context_(ZSTD_createCCtx(), ZSTD_freeCCtx) {
  if (!context_) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_format, ZSTD_f_zstd1_magicless);
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_contentSizeFlag, 0);
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_dictIDFlag, 0);
}

std::string_view Encoder::Compress(std::string_view value, SearchTables& tables, DictionaryId id,
                                   Effort effort) {
  const CompressedHeader header{static_cast<uint32_t>(value.size()), id};
  const ZSTD_CDict* const digested = tables.For(effort);
  if (digested == nullptr) return {};
  output_.resize(std::max(output_.size(), sizeof header + ZSTD_compressBound(value.size())));
  std::memcpy(output_.data(), &header, sizeof header);
  ZSTD_CCtx_reset(context_.get(), ZSTD_reset_session_only);
  ZSTD_CCtx_refCDict(context_.get(), digested);
  const size_t frame_bytes =
      ZSTD_compress2(context_.get(), output_.data() + sizeof header, output_.size() - sizeof header,
                     value.data(), value.size());
  if (ZSTD_isError(frame_bytes) != 0 || sizeof header + frame_bytes > value.size() / 16 * 15)
    return {};
  return {output_.data(), sizeof header + frame_bytes};
}

bool Encoder::Shrinks(std::string_view bytes) {
  output_.resize(std::max(output_.size(), ZSTD_compressBound(bytes.size())));
  const size_t frame_bytes = ZSTD_compressCCtx(context_.get(), output_.data(), output_.size(),
                                               bytes.data(), bytes.size(), /*compressionLevel=*/1);
  return frame_bytes < bytes.size() / 16 * 15;
}

}  // namespace sherwood::store
