#include "server/admin/http_access.h"

#include <arpa/inet.h>
#include <openssl/crypto.h>

#include <algorithm>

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
bool NamesThisMachine(const HttpRequest& request) {
  const std::string host = Lowercase(request.Header("host"));
  const bool bracketed = host.starts_with('[');
  const std::string name =
      bracketed ? host.substr(1, host.find(']') - 1) : host.substr(0, host.find(':'));
  in6_addr parsed{};
  return name.empty() || name == "localhost" || name == Lowercase(request.listen_host) ||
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

bool AsksForLogin(const Settings& settings) { return settings.sasl || !settings.auth_file.empty(); }

bool RequiresCertificate(const ListenAddress& cache, const TlsSettings& tls) {
  if (cache.tls != ListenAddress::Tls::kAsConfigured)
    return cache.tls == ListenAddress::Tls::kMutual;
  return tls.enabled && tls.verify >= TlsSettings::Verify::kRequire;
}

// Whether all who can reach the request's admin address can also use this listener of the cache.
bool IsAsOpenAsAdmin(const ListenAddress& cache, const HttpRequest& request,
                     const TlsSettings& tls) {
  if (RequiresCertificate(cache, tls)) return false;
  // A program on this machine can reach each of its addresses.
  if (request.on_loopback && NamesThisMachine(request)) return true;
  // The admin port would send in the clear what the cache encrypts.
  if (tls.enabled && cache.tls != ListenAddress::Tls::kOff) return false;
  const bool is_v6 = request.listen_address.find(':') != std::string::npos;
  if (cache.host.empty() || cache.host == (is_v6 ? "::" : "0.0.0.0")) return true;
  // A web page or a proxy can reach an admin port on loopback, but not a cache that is only there.
  return !request.on_loopback &&
         (cache.host == request.listen_address || cache.host == request.listen_host);
}

}  // namespace

bool MayShowKeys(const HttpRequest& request, const Settings& settings) {
  if (!settings.protocol.dump_enabled) return false;
  if (!settings.admin_token.empty() && HasToken(request, settings.admin_token)) return true;
  // A Unix socket admits only the users that its mode allows.
  if (AsksForLogin(settings) || !settings.unix_socket.empty() || settings.tcp_port == 0)
    return false;
  const auto is_as_open = [&](const ListenAddress& cache) {
    return IsAsOpenAsAdmin(cache, request, settings.tls);
  };
  return settings.listen.empty() ? is_as_open({})
                                 : std::ranges::any_of(settings.listen, is_as_open);
}

std::optional<HttpResponse> CheckAccess(const HttpRequest& request, Access access,
                                        const Settings& settings) {
  const bool authenticating = AsksForLogin(settings);
  if (access == Access::kAnyone || (access == Access::kRead && !authenticating))
    return std::nullopt;
  if (access == Access::kChange && IsFromAnotherSite(request)) {
    return ErrorResponse(403, "a web page from another site may not change the cache");
  }
  if (authenticating || !request.on_loopback || !settings.admin_token.empty()) {
    return RequireToken(request, settings.admin_token);
  }
  if (!NamesThisMachine(request)) {
    return ErrorResponse(403,
                         "without a token, Host must be an IP address or localhost; use one, or "
                         "set --admin-token-file");
  }
  return std::nullopt;
}

}  // namespace sherwood::server
