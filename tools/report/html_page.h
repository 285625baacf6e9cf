#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/report/table.h"

namespace sherwood::tools {

struct Chart {
  enum class Style : uint8_t { kLines, kPoints, kStacked };
  struct Series {
    std::string name;
    std::vector<double> values;  // one for each x; NaN for none
  };

  std::string title;
  std::string x_label;
  std::string y_label;
  Style style = Style::kLines;
  std::vector<double> x;  // rising
  std::vector<Series> series;
  // The chart is shaded up to this x, for a warm-up.
  std::optional<double> shaded_until;
};

// An HTML report in one file, which makes no requests. Whatever text it is given stays text.
class HtmlPage {
 public:
  explicit HtmlPage(std::string title) : title_(std::move(title)) {}

  void AddHeading(std::string_view text);
  void AddParagraph(std::string_view text);
  void AddTable(const Table& table);
  void AddChart(const Chart& chart);
  // What is added between these two can be folded away.
  void BeginFold(std::string_view summary, bool is_open);
  void EndFold();

  std::string Html() const;

 private:
  std::string title_;
  std::string body_;
};

}  // namespace sherwood::tools
