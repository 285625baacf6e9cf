#pragma once

#include <cstdio>
#include <cstdlib>
#include <string_view>

// Each target runs one input from a fresh state, and aborts if the product breaks a promise. Its
// file tells what an input means. One thread at a time may call them.

namespace sherwood::fuzz {

void FuzzTextSession(std::string_view input);
void FuzzBinarySession(std::string_view input);
void FuzzAdmin(std::string_view input);
void FuzzOtlp(std::string_view input);
void FuzzTrace(std::string_view input);
void FuzzRestartFile(std::string_view input);
void FuzzRestartWithFlash(std::string_view input);
void FuzzPatterns(std::string_view input);
void FuzzGroup(std::string_view input);

inline void Require(bool kept, std::string_view promise, std::string_view evidence = "") {
  if (kept) return;
  std::fprintf(stderr, "Broken promise: %.*s\n%.*s\n", static_cast<int>(promise.size()),
               promise.data(), static_cast<int>(evidence.size()), evidence.data());
  std::abort();
}

}  // namespace sherwood::fuzz
