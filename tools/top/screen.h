#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace sherwood::tools {

struct ScreenSize {
  size_t columns = 0;
  size_t rows = 0;
};

// The answers of /v1/overview and /v1/advice as text. Sentences wrap at `size.columns`, and the
// table of partitions gets the rows that the rest leaves. Throws UserError for any other answers.
std::string RenderScreen(std::string_view address, std::string_view overview_json,
                         std::string_view advice_json, ScreenSize size);

// UTF-8 in which what would steer a terminal or reorder a line is percent-encoded.
std::string EscapeForTerminal(std::string_view text);

}  // namespace sherwood::tools
