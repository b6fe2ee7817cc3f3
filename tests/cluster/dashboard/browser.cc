#include "browser.h"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <fmt/format.h>
#include <sys/wait.h>

#include <csignal>
#include <regex>

#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

std::string literal(const std::string& text) {
  return boost::json::serialize(boost::json::string(text));
}

Words after(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

std::string curl(const Words& arguments) {
  const Finished finished = must(run_program({after(
      {"curl", "--silent", "--show-error", "--noproxy", "*", "--max-time", "120"}, arguments)}));
  if (finished.status != 0) throw std::runtime_error(finished.errors);
  return finished.output;
}

// setpriv ends it even if the test is killed.
Background::Background(const Words& words, std::filesystem::path log)
    : log_(std::move(log)),
      pid_(must(start_detached({after({"setpriv", "--pdeathsig", "KILL"}, words)}, log_))) {}

Background::~Background() {
  ::kill(-pid_, SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

std::string Background::await_output(const std::string& pattern) const {
  const std::regex wanted(pattern);
  std::string output;
  std::smatch match;
  wait_until("a program printed " + pattern, [&] {
    output = must(read_file(log_, mib));
    return std::regex_search(output, match, wanted);
  });
  return match[1];
}

Browser::Browser(const std::string& url)
    : scratch_(must(ScratchFolder::make())),
      driver_({"env", "HOME=" + scratch_.path().string(), "TMPDIR=" + scratch_.path().string(),
               "chromedriver", "--port=0"},
              scratch_.path() / "driver.log"),
      url_("http://127.0.0.1:" + driver_.await_output(R"(successfully on port (\d+)\.)")) {
  const boost::json::value session = post("/session", boost::json::parse(R"({
    "capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": [
      "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--mute-audio",
      "--remote-debugging-pipe", "--window-size=1400,1200", "--no-proxy-server",
      "--disable-background-networking", "--disable-component-update",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]}}}})")
                                                          .as_object());
  url_ += "/session/" + std::string(session.at("sessionId").as_string());
  post("/url", {{"url", url}});
}

boost::json::value Browser::post(const std::string& path, const boost::json::object& body) {
  boost::json::value reply =
      boost::json::parse(curl({"--json", boost::json::serialize(body), url_ + path})).at("value");
  if (reply.is_object() && reply.as_object().contains("error")) {
    throw std::runtime_error(std::string(reply.at("message").as_string()));
  }
  return reply;
}

boost::json::value Browser::evaluate(const std::string& expression) {
  const std::string helpers = R"(
    const $ = (selector) => document.querySelector(selector);
    const all = (selector) => [...document.querySelectorAll(selector)];
    const text = (selector) => $(selector)?.checkVisibility() ? $(selector).innerText : '';)";
  return post("/execute/sync",
              {{"script", fmt::format("{} return (async () => ({}))();", helpers, expression)},
               {"args", boost::json::array()}});
}

std::string Browser::text(const std::string& selector) {
  return std::string(evaluate(fmt::format("text({})", literal(selector))).as_string());
}

void Browser::await(const std::string& condition) {
  // The page does the waiting, which spares the machine a process for every look.
  const std::string soon = fmt::format(R"((async () => {{
    for (let looks = 0; looks < 40; ++looks) {{
      if ({}) return true;
      await new Promise((resolve) => setTimeout(resolve, 50));
    }}
    return false;
  }})())",
                                       condition);
  try {
    wait_until(condition, [&] { return evaluate(soon).as_bool(); });
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}\nThe page says:\n{}", error.what(), text("body")));
  }
}

void Browser::await_text(const std::string& selector, const std::string& part) {
  await(fmt::format("text({}).includes({})", literal(selector), literal(part)));
}

std::string Browser::element(const std::string& selector) {
  await(fmt::format("$({})", literal(selector)));
  const auto found = post("/element", {{"using", "css selector"}, {"value", selector}});
  return "/element/" + std::string(found.as_object().begin()->value().as_string());
}

// The page may draw the element anew between our finding it and our clicking it.
void Browser::click(const std::string& selector) {
  wait_until(selector + " is clicked", [&] {
    try {
      post(element(selector) + "/click", {});
      return true;
    } catch (const std::runtime_error& error) {
      if (std::string_view(error.what()).starts_with("stale element reference")) return false;
      throw;
    }
  });
}

void Browser::type(const std::string& selector, const std::string& keys) {
  post(element(selector) + "/value", {{"text", keys}});
}

std::string dashboard_of(const TestCluster& cluster) {
  std::string url(cluster.cluster_file().at("dashboard").as_string());
  if (url.ends_with('/')) url.pop_back();
  return url;
}

}  // namespace millrace::test
