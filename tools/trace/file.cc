#include "tools/trace/file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <utility>

#include "base/user_error.h"

namespace sherwood::tools {
namespace {

[[noreturn]] void FailOn(std::string_view action, std::string_view name) {
  const std::string cause = ErrnoText();
  throw UserError(fmt::format("cannot {} {}: {}", action, name, cause));
}

}  // namespace

File File::Open(const std::string& path) {
  if (path == "-") return {dup(STDIN_FILENO), "standard input", "read"};
  return {open(path.c_str(), O_RDONLY | O_CLOEXEC), path, "read"};
}

File File::Create(const std::string& path) {
  if (path == "-") return {dup(STDOUT_FILENO), "standard output", "write"};
  return {open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), path, "write"};
}

File File::Temporary() {
  const char* chosen = secure_getenv("TMPDIR");
  const std::string directory = chosen != nullptr && *chosen != '\0' ? chosen : "/var/tmp";
  std::string path = directory + "/sherwood-XXXXXX";
  const std::string name = fmt::format("a temporary file in {} (TMPDIR moves it)", directory);
  File file(mkostemp(path.data(), O_CLOEXEC), name, "write");
  unlink(path.c_str());
  return file;
}

void File::CheckCreate(const std::string& path, const std::string& input) {
  if (path == "-") return;
  struct stat output {};
  const bool exists = stat(path.c_str(), &output) == 0;
  const std::string folder = path.substr(0, path.rfind('/') + 1) + ".";
  if (access((exists ? path : folder).c_str(), W_OK) != 0) FailOn("write", path);
  struct stat other {};
  if ((input == "-" ? fstat(STDIN_FILENO, &other) : stat(input.c_str(), &other)) != 0) return;
  if (S_ISREG(output.st_mode) && output.st_dev == other.st_dev && output.st_ino == other.st_ino) {
    throw UserError(path + " is the trace; give the output another name");
  }
}

File::File(int descriptor, std::string name, std::string_view action)
    : descriptor_(descriptor), name_(std::move(name)) {
  if (!descriptor_) FailOn(action, name_);
}

std::optional<uint64_t> File::size_bytes() const {
  struct stat status {};
  if (fstat(descriptor_.get(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return status.st_size;
}

size_t File::Read(std::span<char> to) {
  const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor_.get(), to.data(), to.size()));
  if (count < 0) FailOn("read", name_);
  return count;
}

void File::ReadAt(uint64_t offset, std::span<char> to) const {
  const ssize_t count = pread(descriptor_.get(), to.data(), to.size(), static_cast<off_t>(offset));
  if (std::cmp_not_equal(count, to.size())) FailOn("read", name_);
}

void File::Write(std::string_view bytes) {
  if (!descriptor_.WriteAll(bytes)) FailOn("write", name_);
}

}  // namespace sherwood::tools
