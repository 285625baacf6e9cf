#include "tools/service/study.h"

#include <fmt/core.h>

#include <algorithm>

namespace sherwood::tools {
namespace {

double MeanOverSeeds(std::span<const ServiceResult> runs, double ServiceResult::*figure) {
  double sum = 0;
  for (const ServiceResult& run : runs) sum += run.*figure;
  return sum / static_cast<double>(runs.size());
}

Chart ChartOverRun(const ServiceResult& run, std::string title, std::string y_label) {
  Chart chart{.title = std::move(title), .x_label = "time (min)", .y_label = std::move(y_label)};
  for (const ServiceObservation& each : run.observations) chart.x.push_back(each.at_seconds / 60);
  chart.shaded_until = kServiceWarmupShare * chart.x.back();
  return chart;
}

Chart P99Chart(const ServiceStudy& study, size_t scenario, size_t first_policy, size_t policies) {
  Chart chart =
      ChartOverRun(study.runs(scenario, 0).front(), "Request P99 of the last minute", "ms");
  for (size_t policy = first_policy; policy < first_policy + policies; ++policy) {
    Chart::Series& series = chart.series.emplace_back(Chart::Series{study.policies[policy]});
    const std::span<const ServiceResult> runs = study.runs(scenario, policy);
    for (const ServiceObservation& each : runs.front().observations) {
      series.values.push_back(each.p99_ms);
    }
  }
  chart.series.push_back({"goal", std::vector<double>(chart.x.size(), kServiceGoalMs)});
  return chart;
}

Chart BackendSizesChart(const ServiceResult& run) {
  Chart chart = ChartOverRun(run, "Memory in use for each backend", "MiB");
  chart.style = Chart::Style::kStacked;
  for (size_t i = 0; i < kServiceBackends; ++i) {
    Chart::Series& series =
        chart.series.emplace_back(Chart::Series{std::string(ServiceBackends()[i].name)});
    for (const ServiceObservation& each : run.observations) {
      series.values.push_back(static_cast<double>(each.used_bytes[i]) / kMiB);
    }
  }
  return chart;
}

}  // namespace

Table StudyTable(const ServiceStudy& study) {
  Table table({{"scenario", Table::Kind::kText},
               {"policy", Table::Kind::kText},
               {"over goal %"},
               {"worst seed %"},
               {"mean P99 ms"},
               {"peak P99 ms"},
               {"miss ratio"}});
  for (size_t scenario = 0; scenario < study.scenarios.size(); ++scenario) {
    for (size_t policy = 0; policy < study.policies.size(); ++policy) {
      const std::span<const ServiceResult> runs = study.runs(scenario, policy);
      const auto worst = std::ranges::max_element(runs, {}, &ServiceResult::over_goal_share);
      table.AddRow(
          {study.scenarios[scenario], study.policies[policy],
           fmt::format("{:.2f}", 100 * MeanOverSeeds(runs, &ServiceResult::over_goal_share)),
           fmt::format("{:.2f}", 100 * worst->over_goal_share),
           fmt::format("{:.0f}", MeanOverSeeds(runs, &ServiceResult::mean_p99_ms)),
           fmt::format("{:.0f}", MeanOverSeeds(runs, &ServiceResult::worst_p99_ms)),
           fmt::format("{:.3f}", MeanOverSeeds(runs, &ServiceResult::miss_ratio))});
    }
  }
  return table;
}

HtmlPage StudyPage(const ServiceStudy& study) {
  HtmlPage page("Sherwood in a multitier service");
  page.AddParagraph(fmt::format(
      "The goal is a request P99 of {} ms. The plots show the first seed of {}, with the warm-up "
      "shaded. Drag to zoom, and click a name to hide its line.",
      kServiceGoalMs, study.seeds));
  for (size_t scenario = 0; scenario < study.scenarios.size(); ++scenario) {
    page.AddHeading(study.scenarios[scenario]);
    page.AddChart(P99Chart(study, scenario, 0, study.policies.size()));
    for (size_t policy = 0; policy < study.policies.size(); ++policy) {
      page.BeginFold(study.policies[policy], scenario == 0 && policy == 0);
      page.AddChart(P99Chart(study, scenario, policy, 1));
      page.AddChart(BackendSizesChart(study.runs(scenario, policy).front()));
      page.EndFold();
    }
  }
  page.AddHeading("Means over the seeds");
  page.AddTable(StudyTable(study));
  return page;
}

}  // namespace sherwood::tools
