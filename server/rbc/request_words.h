#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "controller/rbc/request_window.h"

// Pushed requests as text, one word a request: MS[:SLOWEST][,BACKEND=MS]...
// Each function throws a UserError that names the request at fault.

namespace sherwood::server {

std::vector<controller::RequestSample> ParseRequestWords(std::span<const std::string> words);

// The same, for words parted by any white space.
std::vector<controller::RequestSample> ParseRequestText(std::string_view text);

// Refuses a batch of this many requests, if that is too many, before they take memory.
void CheckRequestCount(size_t requests);

// If the request names no slowest backend, uses the backend of its longest query.
void DefaultSlowestToLongestQuery(controller::RequestSample& request);

// A pushed count for the backend `name`: finite, and not negative.
double ParseRbc(std::string_view name, std::string_view text);

}  // namespace sherwood::server
