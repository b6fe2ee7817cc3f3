// A trace from a web server's access log. A log has a line for each request and a viewing makes
// many, so only the request that begins a viewing becomes a row.
#include <algorithm>
#include <map>

#include "millrace/common/base/csv.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/sim/timestamps.h"
#include "millrace/common/sim/trace_rows.h"

namespace millrace::sim {
namespace {

constexpr std::string_view w3c_fields = "#Fields:";
constexpr std::size_t lines_to_recognize = 30;
constexpr std::size_t longest_logged_path = 2048;

// A client's range requests for one file are one viewing, until it pauses for this long.
constexpr Seconds longest_range_pause{300};

struct LoggedRequest {
  std::string client{};
  std::string time{};
  std::string method{};
  std::string target{};
  std::string status{};
};

// CLIENT - USER [TIME] "METHOD TARGET PROTOCOL" STATUS ...
std::optional<LoggedRequest> parse_common_line(std::string_view line) {
  const std::size_t close = line.find("] \"");
  const std::size_t open = line.rfind(" [", close);
  if (close == std::string_view::npos || open == std::string_view::npos) return std::nullopt;
  const std::string_view time = line.substr(open + 2, close - open - 2);
  const std::size_t end = line.find("\" ", close + 3);
  if (end == std::string_view::npos || !parse_timestamp(time)) return std::nullopt;
  std::vector<std::string_view> words = split(line.substr(close + 3, end - close - 3), ' ');
  words.resize(2);
  return LoggedRequest{std::string(line.substr(0, open)), std::string(time), std::string(words[0]),
                       std::string(words[1]), std::string(line.substr(end + 2, 3))};
}

std::vector<std::string> words_of(std::string_view line) {
  CsvReader reader(line, ' ');
  return reader.next() ? reader.cells() : std::vector<std::string>();
}

std::optional<LoggedRequest> parse_w3c_line(std::string_view line,
                                            const std::vector<std::string>& fields) {
  const std::vector<std::string> words = words_of(line);
  if (words.size() < fields.size()) return std::nullopt;
  const auto field = [&](std::string_view name, const char* otherwise = "") {
    const std::size_t place = std::ranges::find(fields, name) - fields.begin();
    return place < fields.size() ? words[place] : otherwise;
  };
  const std::string query = field("cs-uri-query", "-");
  return LoggedRequest{field("c-ip"), std::string(trim(field("date") + " " + field("time"))),
                       field("cs-method", "GET"),
                       field("cs-uri-stem") + (query == "-" ? "" : "?" + query),
                       field("sc-status", "200")};
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return trim(line);
}

std::string extension_of(std::string_view path) {
  const std::size_t dot = path.find_last_of("./");
  return dot != std::string_view::npos && path[dot] == '.' ? lower_case(path.substr(dot)) : "";
}

bool has_extension(std::string_view path, std::initializer_list<std::string_view> extensions) {
  return std::ranges::count(extensions, extension_of(path)) > 0;
}

bool is_playlist(std::string_view path) { return has_extension(path, {".m3u8", ".mpd"}); }
bool is_segment(std::string_view path) {
  return has_extension(path, {".ts", ".m4s", ".cmfv", ".cmfa"});
}

bool is_page_asset(std::string_view path) {
  return path == "/" || path == "/healthz" || path == "/metrics" ||
         has_extension(
             path, {".html", ".htm", ".css", ".js", ".json", ".xml", ".txt", ".ico", ".png", ".jpg",
                    ".jpeg", ".gif", ".svg", ".webp", ".woff", ".woff2", ".vtt", ".key"});
}

// The query tells videos apart only where the path names no file, as in /watch?v=ID.
std::string path_of(std::string_view target) {
  constexpr std::string_view signed_link = "/signed/";
  if (target.starts_with(signed_link)) {
    target.remove_prefix(std::min(target.find('/', signed_link.size()), target.size()));
  }
  const std::string_view path = target.substr(0, target.find('?'));
  const bool is_page = extension_of(path).empty() || has_extension(path, {".php", ".aspx"});
  return std::string(is_page ? target : path);
}

// What the paths of a playlist's other files begin with: "/a" for "/a/index.m3u8" and "/a.m3u8".
std::string_view stem_of(std::string_view playlist) {
  playlist = playlist.substr(0, playlist.rfind('.'));
  for (const std::string_view usual :
       {"/index", "/master", "/playlist", "/manifest", "/main", "/stream"}) {
    if (playlist.ends_with(usual)) return playlist.substr(0, playlist.size() - usual.size());
  }
  return playlist;
}

// The playlists of a log, for telling a video's entry from its variants and segments.
class PlaylistIndex {
 public:
  explicit PlaylistIndex(const std::vector<Trace::Row>& requests) {
    for (const Trace::Row& request : requests) {
      if (is_playlist(request.video)) first_.try_emplace(key_of(request.video), request.video);
    }
  }

  [[nodiscard]] bool begins_a_viewing(std::string_view path) const {
    if (first_.empty()) return true;
    if (is_segment(path)) return false;
    const std::string_view own = is_playlist(path) ? stem_of(path) : path;
    for (std::size_t end = own.find_first_of("/_"); end != std::string_view::npos;
         end = own.find_first_of("/_", end + 1)) {
      const std::string stem(own.substr(0, end));
      if (first_.contains(stem + ".m3u8") || first_.contains(stem + ".mpd")) return false;
    }
    return !is_playlist(path) || first_.at(key_of(path)) == path;
  }

 private:
  static std::string key_of(std::string_view playlist) {
    return std::string(stem_of(playlist)) + extension_of(playlist);
  }

  std::map<std::string, std::string> first_;  // Of those with one stem, the first is the entry.
};

// A gateway's paths give the video's own name.
std::string video_of(std::string_view path) {
  if (is_playlist(path) && !stem_of(path).empty()) path = stem_of(path);
  for (const std::string_view route : {"/videos/", "/files/"}) {
    if (path.starts_with(route) && path != route) return std::string(path.substr(route.size()));
  }
  return std::string(path);
}

class RangeRequests {
 public:
  // Whether the request goes on with a file that its client was reading.
  bool continues(const LoggedRequest& request, const std::string& path) {
    const auto stamp = parse_timestamp(request.time);
    if (!stamp) return false;
    const Seconds now = std::chrono::days(stamp->day_if_dmy.value_or(0)) + stamp->clock;
    const auto [last, fresh] = last_seen_.try_emplace(request.client + " " + path, now);
    const Seconds pause = std::chrono::abs(now - std::exchange(last->second, now));
    return request.status == "206" && !fresh && pause <= longest_range_pause;
  }

 private:
  std::map<std::string, Seconds> last_seen_;
};

void keep_first_requests(TraceRows& rows) {
  const PlaylistIndex playlists(rows.trace.rows);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < rows.times.size(); ++i) {
    const Trace::Row& row = rows.trace.rows[i];
    if (!playlists.begins_a_viewing(row.video)) continue;
    rows.trace.rows[kept] = {.video = video_of(row.video), .line = row.line};
    std::swap(rows.times[kept++], rows.times[i]);
  }
  rows.times.resize(kept);
  rows.trace.rows.resize(kept);
}

}  // namespace

bool is_access_log(std::string_view text) {
  for (std::size_t count = 0; count < lines_to_recognize && !text.empty(); ++count) {
    const std::string_view line = take_line(text);
    if (line.starts_with(w3c_fields) && line.find("cs-uri-stem") != std::string_view::npos)
      return true;
    if (parse_common_line(line)) return true;
  }
  return false;
}

Status read_access_log(std::string_view text, TraceRows& rows) {
  std::vector<std::string> fields;
  RangeRequests ranges;
  std::size_t requests = 0;
  std::vector<std::size_t> unreadable;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    if (line.starts_with(w3c_fields)) fields = words_of(line.substr(w3c_fields.size()));
    if (line.empty() || line.starts_with('#')) continue;
    auto request = fields.empty() ? parse_common_line(line) : parse_w3c_line(line, fields);
    if (!request || request->target.size() > longest_logged_path) {
      unreadable.push_back(number);
      continue;
    }
    ++requests;
    std::string path = path_of(request->target);
    const bool served = request->status.starts_with('2') || request->status == "304";
    if (request->method != "GET" || !served || is_page_asset(path)) continue;
    if (!is_segment(path) && ranges.continues(*request, path)) continue;
    if (Status added = rows.add(std::move(request->time), std::move(path), number); !added)
      return added;
  }
  // A live log may end in half a line, but many such lines mean another format.
  if (unreadable.size() > std::max<std::size_t>(1, requests / 100)) {
    return rows.fault(unreadable.front(),
                      fmt::format("this and {} more are not lines of an access log; remove them",
                                  unreadable.size() - 1));
  }
  keep_first_requests(rows);
  rows.trace.notes.push_back(fmt::format(
      "{} is read as an access log. Of its {}, {} begin a viewing; any others failed, are not "
      "GET, fetch a page's files, or continue a viewing.",
      rows.trace.file.string(), count_of(requests, "request"), rows.times.size()));
  if (!unreadable.empty()) {
    rows.trace.notes.push_back(fmt::format("Skipped {}; the first is line {}.",
                                           count_of(unreadable.size(), "unreadable line"),
                                           unreadable.front()));
  }
  return {};
}

}  // namespace millrace::sim
