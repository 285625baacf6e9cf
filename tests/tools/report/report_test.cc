#include <gmock/gmock.h>

#include <cmath>

#include "tools/report/html_page.h"
#include "tools/report/table.h"

namespace sherwood::tools {
namespace {

Table NamesAndNumbers(const std::vector<std::string>& names) {
  Table table({{"name", Table::Kind::kText}, {"change"}});
  for (const std::string& name : names) table.AddRow({name, "-1"});
  return table;
}

TEST(Table, AlignsTextLeftAndNumbersRight) {
  EXPECT_EQ(NamesAndNumbers({"a", "longer"}).Text(),
            "name    change\n"
            "a           -1\n"
            "longer      -1\n");
}

TEST(Table, ControlCharactersDoNotReachTheTerminal) {
  EXPECT_THAT(NamesAndNumbers({"a\x1b[2J\n"}).Text(), testing::HasSubstr("a%1B[2J%0A"));
}

TEST(Table, CsvKeepsTextFromBecomingAFormulaOrAnotherCell) {
  EXPECT_EQ(NamesAndNumbers({"=1+1", " @SUM(A1)", "-2", "a,\"b\"", "x;=1", "a-b"}).Csv(),
            "name,change\n"
            "'=1+1,-1\n"
            "' @SUM(A1),-1\n"
            "'-2,-1\n"
            "\"a,\"\"b\"\"\",-1\n"
            "\"x;=1\",-1\n"
            "a-b,-1\n");
}

TEST(HtmlPage, TextNeverBecomesMarkup) {
  const std::string text = "\"'></script><marquee>&";
  HtmlPage page(text);
  page.AddHeading(text);
  page.AddParagraph(text);
  page.BeginFold(text, true);
  page.AddTable(NamesAndNumbers({text}));
  page.AddChart(
      {.title = text, .x_label = text, .y_label = text, .x = {1}, .series = {{text, {2}}}});
  page.EndFold();
  EXPECT_THAT(page.Html(), testing::Not(testing::HasSubstr("<marquee")));
  EXPECT_THAT(page.Html(), testing::HasSubstr(
                               "<h1>&#34;&#39;&#62;&#60;/script&#62;&#60;marquee&#62;&#38;</h1>"));
}

TEST(HtmlPage, AChartCarriesItsData) {
  HtmlPage page("title");
  page.AddChart({.x = {1, 2.5, 4}, .series = {{"lap", {0.25, NAN, 0.125}}}});
  EXPECT_THAT(page.Html(), testing::HasSubstr("data-x=\"1 2.5 4\""));
  EXPECT_THAT(page.Html(), testing::HasSubstr("value=\"0.25 nan 0.125\">lap<"));
}

}  // namespace
}  // namespace sherwood::tools
