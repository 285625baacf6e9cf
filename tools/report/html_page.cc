#include "tools/report/html_page.h"

#include <fmt/format.h>

#include <array>

namespace sherwood::tools {
namespace {

constexpr std::string_view kUplotLicense =
#include <embedded/LICENSE.inc>
    ;
constexpr std::string_view kUplotScript =
#include <embedded/uPlot.iife.min.js.inc>
    ;
constexpr std::string_view kUplotStyle =
#include <embedded/uPlot.min.css.inc>
    ;
constexpr std::string_view kPageScript =
#include <embedded/page.js.inc>
    ;
constexpr std::string_view kPageStyle =
#include <embedded/page.css.inc>
    ;

constexpr std::string_view kPageLayout = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>{0}</title>
<style>{1}{2}</style>
</head>
<body>
<h1>{0}</h1>
{3}<script>/* uPlot:
{4}*/
{5}</script>
<script>{6}</script>
</body>
</html>
)";

}  // namespace

void HtmlPage::AddHeading(std::string_view text) {
  body_ += fmt::format("<h2>{}</h2>\n", EscapeHtml(text));
}

void HtmlPage::AddParagraph(std::string_view text) {
  body_ += fmt::format("<p>{}</p>\n", EscapeHtml(text));
}

void HtmlPage::AddTable(const Table& table) { body_ += table.Html(); }

// The data goes into attributes, for page.js to read, so that no text of the user's is in a script.
void HtmlPage::AddChart(const Chart& chart) {
  constexpr std::array kStyleNames = {"lines", "points", "stacked"};
  body_ += fmt::format(
      "<figure data-style=\"{}\" data-x-label=\"{}\" data-y-label=\"{}\" data-shaded-until=\"{}\" "
      "data-x=\"{:.10g}\">\n<figcaption>{}</figcaption>\n",
      kStyleNames.at(static_cast<size_t>(chart.style)), EscapeHtml(chart.x_label),
      EscapeHtml(chart.y_label), chart.shaded_until ? fmt::to_string(*chart.shaded_until) : "",
      fmt::join(chart.x, " "), EscapeHtml(chart.title));
  for (const Chart::Series& series : chart.series) {
    body_ += fmt::format("<data hidden value=\"{:.5g}\">{}</data>\n", fmt::join(series.values, " "),
                         EscapeHtml(series.name));
  }
  body_ += "</figure>\n";
}

void HtmlPage::BeginFold(std::string_view summary, bool is_open) {
  body_ += fmt::format("<details{}><summary>{}</summary>\n", is_open ? " open" : "",
                       EscapeHtml(summary));
}

void HtmlPage::EndFold() { body_ += "</details>\n"; }

std::string HtmlPage::Html() const {
  return fmt::format(kPageLayout, EscapeHtml(title_), kUplotStyle, kPageStyle, body_, kUplotLicense,
                     kUplotScript, kPageScript);
}

}  // namespace sherwood::tools
