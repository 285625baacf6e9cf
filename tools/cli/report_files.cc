#include "tools/cli/report_files.h"

#include "base/user_error.h"
#include "tools/trace/file.h"

namespace sherwood::tools {

std::vector<Option> ReportFiles::Options() {
  return {{"csv", 0, "FILE", "Write the results as CSV",
           [this](std::string_view text) { csv_path_ = text; }},
          {"html", 0, "FILE", "Write a report with plots, in one file",
           [this](std::string_view text) { html_path_ = text; }}};
}

void ReportFiles::Check() const {
  if (!csv_path_.empty() && csv_path_ == html_path_) {
    throw UserError("--csv and --html name the same file; give each its own");
  }
  for (const std::string& path : {csv_path_, html_path_}) {
    if (!path.empty()) File::CheckCreate(path, "");
  }
}

void ReportFiles::Write(const Table& table, const std::function<HtmlPage()>& make_page) const {
  if (csv_path_ != "-" && html_path_ != "-") File::Create("-").Write(table.Text());
  if (!csv_path_.empty()) File::Create(csv_path_).Write(table.Csv());
  if (!html_path_.empty()) File::Create(html_path_).Write(make_page().Html());
}

}  // namespace sherwood::tools
