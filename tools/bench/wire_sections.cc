// The sections that set Sherwood against the peer under our own load.

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <span>

#include "base/user_error.h"
#include "tools/bench/contest.h"
#include "tools/bench/floor_server.h"
#include "tools/bench/subprocess.h"
#include "tools/cli/cores.h"

namespace sherwood::tools {
namespace {

constexpr int kPipeline = 32;
constexpr RequestMix kGets;
constexpr RequestMix kMostlyGets{.set_share = 0.1};

FloorServer StartFloor(const BenchSetup& setup) {
  const OnCores core(std::span(setup.cores).first(1));
  return FloorServer(kGets);
}

void CompareWithFloor(const BenchSetup& setup, BenchReport& report, Contender& ours) {
  FloorServer floor = StartFloor(setup);
  LoadGenerator clients({floor.address()}, kBenchClients);
  const auto compare = [&](const char* name, int depth, std::optional<double> min_ratio) {
    const Load load{.depth = depth, .duration = setup.run_time};
    const auto floor_rate = [&] {
      const double before = floor.CpuSeconds();
      const auto requests = static_cast<double>(clients.Run(load).requests());
      return requests / (floor.CpuSeconds() - before);
    };
    report.Add(Alternate(
        setup.rounds, {.name = name, .against = "floor", .min_ratio = min_ratio},
        [&] { return ours.Rate(load); }, floor_rate));
  };
  compare("get, no pipeline", 1, std::nullopt);
  compare("get, pipeline 32", kPipeline, 0.45);
}

// A self-signed certificate and its key, in one temporary file.
class ScratchCertificate {
 public:
  ScratchCertificate() {
    const auto pem = OutputOf({"openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                               "/CN=localhost", "-days", "1", "-keyout", "-"});
    if (!pem) throw UserError("a certificate needs the openssl command; install it");
    const Descriptor file(mkstemp(path_.data()));
    if (write(file.get(), pem->data(), pem->size()) < 0) {
      throw UserError(fmt::format("cannot write {}: {}", path_, ErrnoText()));
    }
  }
  ScratchCertificate(const ScratchCertificate&) = delete;
  ScratchCertificate& operator=(const ScratchCertificate&) = delete;
  ~ScratchCertificate() { unlink(path_.c_str()); }

  const std::string& path() const { return path_; }

 private:
  std::string path_ = P_tmpdir "/sherwood-bench-XXXXXX";
};

}  // namespace

void BenchWire(const BenchSetup& setup, BenchReport& report) {
  Contest contest(setup, report, {});
  contest.Fill(kGets, kGets.keys);
  contest.Compare("get with 10% sets, no pipeline", {kMostlyGets}, 1.25);
  CompareWithFloor(setup, report, contest.ours());
  contest.Compare("get, pipeline 32", {kGets, kPipeline}, std::nullopt);
  contest.Compare("multiget of 50", {{.style = WireStyle::kMultiget}, 50}, 2.5);
  // A connection keeps to one protocol.
  Contest binary(setup, report, {});
  binary.Fill({.style = WireStyle::kBinary}, kGets.keys);
  binary.Compare("binary get, pipeline 32", {{.style = WireStyle::kBinary}, kPipeline}, 4);
  contest.Compare("set, pipeline 32", {{.set_share = 1}, kPipeline}, 3);
  contest.Fill({.first_new_key = kGets.keys}, kGets.keys);
  contest.Compare("set that evicts, pipeline 32",
                  {{.set_share = 1, .first_new_key = 2 * kGets.keys}, kPipeline}, 3);
}

void BenchValues(const BenchSetup& setup, BenchReport& report) {
  for (const auto& [name, bytes] : {std::pair{"4 KiB", 4 * kKiB},
                                    {"100 KiB", 100 * kKiB},
                                    {"150 KB", 150'000},
                                    {"300 KB", 300'000},
                                    {"600 KB", 600'000},
                                    {"1 MB", 1'000'000}}) {
    Contest contest(setup, report, {});
    RequestMix mix{.keys = 128 * kMiB / bytes, .value_bytes = bytes};
    contest.Fill(mix, mix.keys);
    contest.Compare(fmt::format("get of {}", name), {mix});
    mix.set_share = 1;
    contest.Compare(fmt::format("set of {}", name), {mix});
  }
}

void BenchSkew(const BenchSetup& setup, BenchReport& report) {
  constexpr RequestMix kZipf{.zipf_alpha = 0.99, .set_share = 0.1};
  Contest contest(setup, report, {});
  contest.Fill(kZipf, kZipf.keys);
  contest.Compare("Zipf 0.99, 10% sets, no pipeline", {kZipf});
  contest.Compare("Zipf 0.99, 10% sets, pipeline 32", {kZipf, kPipeline});
}

void BenchTls(const BenchSetup& setup, BenchReport& report) {
  const ScratchCertificate certificate;
  const std::string files = fmt::format("ssl_chain_cert={0},ssl_key={0}", certificate.path());
  Contest contest(setup, report, {.flags = {"-Z", "-o", files}, .tls = true});
  contest.Fill(kGets, kGets.keys);
  contest.Compare("TLS, 10% sets, no pipeline", {kMostlyGets});
  contest.Compare("TLS, 10% sets, pipeline 32", {kMostlyGets, kPipeline});
}

void BenchConnections(const BenchSetup& setup, BenchReport& report) {
  constexpr int kClients = 10'000;
  constexpr rlim_t kFiles = kClients + 500;
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  if (files.rlim_max < kFiles || setrlimit(RLIMIT_NOFILE, &files) != 0) {
    throw UserError(fmt::format("this needs {} open files; raise ulimit -Hn", kFiles));
  }
  const ContenderOptions options{.flags = {"-c", std::to_string(kClients + 100)}};
  Contest contest(setup, report, options);
  contest.Fill(kGets, kGets.keys);
  // One crowd at a time, as a limit of 20,000 files is common.
  const auto rate = [&](Contender& contender) {
    LoadGenerator clients({contender.process().address()}, kClients);
    clients.Run({.max_requests = kClients});
    return contender.Rate({.mix = kMostlyGets, .duration = setup.run_time}, clients);
  };
  report.Add(Alternate(
      std::min(setup.rounds, 3),
      {.name = "10,000 busy connections, 10% sets", .against = "peer", .min_ratio = 1},
      [&] { return rate(contest.ours()); }, [&] { return rate(contest.peer()); }));
}

}  // namespace sherwood::tools
