#include "base/mapping.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/formatting.h"
#include "base/user_error.h"

namespace sherwood {
inline namespace base {

Mapping::Mapping(size_t bytes)
    : mapped_(mmap(nullptr, bytes + kHugePageBytes, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)),
      size_(bytes) {
  if (mapped_ == MAP_FAILED) {
    throw UserError(fmt::format("cannot map {}: {}; lower -m or raise the address space limit",
                                DescribeBytes(bytes), std::generic_category().message(errno)));
  }
  const size_t past_boundary = reinterpret_cast<uintptr_t>(mapped_) % kHugePageBytes;
  data_ = static_cast<char*>(mapped_) + (kHugePageBytes - past_boundary) % kHugePageBytes;
  // Where huge pages are on for everything, a small table would take 2 MiB.
  madvise(data_, size_, MADV_NOHUGEPAGE);
}

Mapping::~Mapping() { munmap(mapped_, size_ + kHugePageBytes); }

// The calls to madvise are advice: a kernel that declines leaves the memory usable.

void Mapping::UseHugePagesFrom(size_t offset) const {
  if (offset < size_) madvise(data_ + offset, size_ - offset, MADV_HUGEPAGE);
}

void Mapping::CollapseToHugePage(size_t offset) const {
  constexpr int kCollapse = 25;  // since Linux 6.1; before it, khugepaged does this later
  madvise(data_ + offset, kHugePageBytes, MADV_HUGEPAGE);
  madvise(data_ + offset, kHugePageBytes, kCollapse);
}

bool Mapping::Release(size_t offset, size_t bytes) const {
  const auto system_page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  const size_t begin = (offset + system_page - 1) / system_page * system_page;
  const size_t end = (offset + bytes) / system_page * system_page;
  // Memory locked with -k takes the second kind of advice, which came with Linux 5.18.
  constexpr int kDontNeedLocked = 24;
  return begin < end && (madvise(data_ + begin, end - begin, MADV_DONTNEED) == 0 ||
                         madvise(data_ + begin, end - begin, kDontNeedLocked) == 0);
}

}  // namespace base
}  // namespace sherwood
