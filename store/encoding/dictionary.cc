#include "store/encoding/dictionary.h"

#include <zstd.h>

#include <new>
#include <utility>

#include "base/user_error.h"

namespace sherwood::store {

Dictionary::Dictionary(std::string bytes)
    : bytes_(std::move(bytes)),
      digested_(ZSTD_createDDict_byReference(bytes_.data(), bytes_.size()), ZSTD_freeDDict) {
  if (!digested_) throw UserError("a compression dictionary is damaged");
}

Bytes Dictionary::MemoryBytes() const {
  return bytes_.capacity() + ZSTD_sizeof_DDict(digested_.get());
}

Expander::Expander() : context_(nullptr, ZSTD_freeDCtx) {}

bool Expander::Expand(const Dictionary& dictionary, std::string_view frame, std::span<char> to) {
  if (!context_) {
    context_.reset(ZSTD_createDCtx());
    if (!context_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_format, ZSTD_f_zstd1_magicless);
  }
  return ZSTD_decompress_usingDDict(context_.get(), to.data(), to.size(), frame.data(),
                                    frame.size(), dictionary.digested_.get()) == to.size();
}

}  // namespace sherwood::store
