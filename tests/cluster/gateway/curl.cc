#include "curl.h"

#include "millrace/common/base/text.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

Reply curl(const std::string& url, const Words& options, std::stop_token stop) {
  Words words{"curl", "--disable", "-sS", "--include", "--noproxy", "*", "--path-as-is", url};
  words.insert(words.end(), options.begin(), options.end());
  const auto finished = run_program({words}, stop);
  if (stop.stop_requested()) return {};
  if (must(finished).status != 0) throw std::runtime_error(url + ": " + finished->errors);

  const std::string_view output = finished->output;
  const std::size_t blank_line = output.find("\r\n\r\n");
  Reply reply{.status = std::stoi(std::string(output.substr(output.find(' '), 4))),
              .headers = {},
              .body = std::string(output.substr(blank_line + 4))};
  for (const std::string_view line : split(output.substr(0, blank_line), '\n')) {
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos) continue;
    reply.headers[lower_case(line.substr(0, colon))] = trim(line.substr(colon + 1));
  }
  return reply;
}

double metric(const std::string& gateway, const std::string& series) {
  const std::string text = curl(gateway + "/metrics").body;
  const std::string lead = "\nmillrace_gateway_" + series + " ";
  const std::size_t found = text.find(lead);
  if (found == std::string::npos) throw std::runtime_error("the gateway has no metric " + series);
  return std::stod(text.substr(found + lead.size()));
}

std::string gateway_of(const TestCluster& cluster) {
  return std::string(cluster.cluster_file().at("gateway").as_string());
}

std::string put_raw(const TestCluster& cluster, const std::string& name, std::uint64_t size,
                    std::uint64_t seed) {
  const auto file = make_file(cluster.file("raw"), size, seed);
  cluster.json({"put", file, "--raw", "--name", name, "--code", "2+1"});
  std::string bytes = must(read_file(file, size));
  std::filesystem::remove(file);
  return bytes;
}

}  // namespace millrace::test
