#include "server/admin/http_access.h"

#include <arpa/inet.h>
#include <openssl/crypto.h>

#include "server/settings/words.h"

namespace sherwood::server {
namespace {

bool HasToken(const HttpRequest& request, std::string_view token) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = request.Header("authorization");
  if (Lowercase(header.substr(0, kScheme.size())) != kScheme) return false;
  const std::string_view offered = Trim(header.substr(kScheme.size()));
  return offered.size() == token.size() &&
         CRYPTO_memcmp(offered.data(), token.data(), token.size()) == 0;
}

// Browsers set these headers, and a page's scripts cannot. Other clients send neither.
bool IsFromAnotherSite(const HttpRequest& request) {
  const std::string_view site = request.Header("sec-fetch-site");
  if (!site.empty() && site != "same-origin" && site != "none") return true;
  const std::string origin = Lowercase(request.Header("origin"));
  const std::string host = Lowercase(request.Header("host"));
  return !origin.empty() && origin != "http://" + host && origin != "https://" + host;
}

// Guards against DNS rebinding. A site that resolves its own name to loopback is same-origin to the
// browser, but Host then holds that name, never an IP address or `localhost`.
bool NamesThisMachine(const HttpRequest& request, const Settings& settings) {
  const std::string host = Lowercase(request.Header("host"));
  const bool bracketed = host.starts_with('[');
  const std::string name =
      bracketed ? host.substr(1, host.find(']') - 1) : host.substr(0, host.find(':'));
  in6_addr parsed{};
  return name.empty() || name == "localhost" ||
         (settings.admin && name == Lowercase(settings.admin->host)) ||
         inet_pton(bracketed ? AF_INET6 : AF_INET, name.c_str(), &parsed) == 1;
}

std::optional<HttpResponse> RequireToken(const HttpRequest& request, const std::string& token) {
  if (!token.empty() && HasToken(request, token)) return std::nullopt;
  if (token.empty()) {
    return ErrorResponse(403,
                         "this needs a token, and none is set; start with --admin-token-file=FILE");
  }
  HttpResponse response = ErrorResponse(
      401, "this needs the token of --admin-token-file; send Authorization: Bearer TOKEN");
  response.headers.emplace_back("WWW-Authenticate", "Bearer realm=\"sherwood\"");
  return response;
}

}  // namespace

std::optional<HttpResponse> CheckAccess(const HttpRequest& request, Access access,
                                        const Settings& settings) {
  const bool authenticating = settings.sasl || !settings.auth_file.empty();
  if (access == Access::kAnyone || (access == Access::kRead && !authenticating))
    return std::nullopt;
  if (access == Access::kChange && IsFromAnotherSite(request)) {
    return ErrorResponse(403, "a web page from another site may not change the cache");
  }
  if (authenticating || !request.on_loopback || !settings.admin_token.empty()) {
    return RequireToken(request, settings.admin_token);
  }
  if (!NamesThisMachine(request, settings)) {
    return ErrorResponse(403,
                         "without a token, Host must be an IP address or localhost; use one, or "
                         "set --admin-token-file");
  }
  return std::nullopt;
}

}  // namespace sherwood::server
