#pragma once

#include <memory>

#include "tools/trace/csv_layout.h"
#include "tools/trace/input.h"
#include "tools/trace/request_source.h"

// One reader for each trace format. OpenTrace chooses among them.

namespace sherwood::tools {

std::unique_ptr<RequestSource> ReadCsv(Input input, CsvDialect dialect);
std::unique_ptr<RequestSource> ReadOracleGeneral(Input input);
std::unique_ptr<RequestSource> ReadRobinHoodJson(Input input);

// Whether the input starts with a valid oracleGeneral record, which no text does in any encoding.
bool StartsAsOracleGeneral(Input& input);

}  // namespace sherwood::tools
