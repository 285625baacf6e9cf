#pragma once

#include <string>
#include <string_view>

namespace sherwood::tools {

// Random bytes, 16 MiB of them. No dictionary covers enough of them to flatter --compress.
std::string_view Noise();

// Appends that many bytes of `source`, from a place that the key decides.
void AppendFiller(std::string_view source, std::string_view key, size_t bytes, std::string& to);

}  // namespace sherwood::tools
