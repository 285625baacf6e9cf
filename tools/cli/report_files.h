#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tools/cli/command_line.h"
#include "tools/report/html_page.h"
#include "tools/report/table.h"

namespace sherwood::tools {

// Where a study's results go: a table on standard output, --csv and --html.
class ReportFiles {
 public:
  // The options must not outlive this object.
  std::vector<Option> Options();
  // Call before the work. Throws UserError if a file could not be written afterwards.
  void Check() const;
  void Write(const Table& table, const std::function<HtmlPage()>& make_page) const;

 private:
  std::string csv_path_;
  std::string html_path_;
};

}  // namespace sherwood::tools
