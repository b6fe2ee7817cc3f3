#include "millrace/client/gateway/cmcd.h"

#include <algorithm>

#include "millrace/common/base/text.h"

namespace millrace::gateway {
namespace {

constexpr double most_milliseconds = 24 * 3600 * 1000;
constexpr double slowest_rate = 0.01;
constexpr double fastest_rate = 1000;

// Removes the text up to the next comma that is not in a string, and returns it.
std::string_view take_member(std::string_view& list) {
  std::size_t end = 0;
  for (bool quoted = false; end < list.size() && (quoted || list[end] != ','); ++end) {
    if (list[end] == '"') quoted = !quoted;
    if (quoted && list[end] == '\\' && end + 1 < list.size()) ++end;
  }
  const std::string_view member = list.substr(0, end);
  list.remove_prefix(std::min(end + 1, list.size()));
  return trim(member);
}

// RFC 8941, section 3.3.3. Empty if it is no such string, or is too long for an id.
std::string session_id_in(std::string_view value) {
  if (value.size() < 2 || !value.starts_with('"') || !value.ends_with('"')) return {};
  std::string text;
  for (std::size_t i = 1; i + 1 < value.size(); ++i) {
    if (value[i] == '"' || (value[i] == '\\' && ++i + 1 == value.size())) return {};
    if (value[i] < ' ' || value[i] > '~') return {};
    text += value[i];
  }
  return text.size() <= max_session_id_bytes ? text : std::string();
}

// From "(5000;v 3000;a)": the value with that tag, or else the first that is not for the other.
std::string_view pick_from_list(std::string_view value, bool for_audio) {
  if (!value.starts_with('(') || !value.ends_with(')')) return value;
  std::string_view picked;
  for (const std::string_view item : split(value.substr(1, value.size() - 2), ' ')) {
    const std::string_view number = item.substr(0, item.find(';'));
    const std::string_view tag = item.substr(number.size());
    if (tag == (for_audio ? ";a" : ";v")) return number;
    if (picked.empty() && (tag.empty() || tag == ";av")) picked = number;
  }
  return picked;
}

std::optional<Seconds> milliseconds_in(std::string_view value) {
  const auto number = parse_number(value);
  if (!number || *number < 0 || *number > most_milliseconds) return std::nullopt;
  return Seconds(*number / 1000);
}

std::optional<double> rate_in(std::string_view value) {
  const auto rate = parse_number(value);
  if (!rate || (*rate != 0 && (*rate < slowest_rate || *rate > fastest_rate))) return std::nullopt;
  return *rate;
}

void read_members(std::string_view list, bool for_audio, Cmcd& cmcd, std::string& state) {
  policy::PlayerHints& hints = cmcd.hints;
  while (!list.empty()) {
    const std::string_view member = take_member(list);
    const std::string_view key = member.substr(0, member.find('='));
    const std::string_view value = key == member ? "?1" : member.substr(key.size() + 1);
    if (key == "sid") cmcd.session_id = session_id_in(value);
    if (key == "bl") hints.buffer = milliseconds_in(pick_from_list(value, for_audio));
    if (key == "dl") hints.deadline = milliseconds_in(value);
    if (key == "pr") hints.rate = rate_in(value);
    if (key == "su") hints.starting = value == "?1";
    if (key == "bs") hints.starved = value == "?1";
    if (key == "sta") state = value;
  }
}

}  // namespace

Cmcd read_cmcd(const http::Request& request, bool for_audio) {
  Cmcd cmcd;
  std::string state;
  if (!request.query.empty()) {
    read_members(request.parameter("CMCD").value_or(""), for_audio, cmcd, state);
  }
  for (const http::Header& header : request.headers) {
    if (header.name.starts_with("cmcd-")) read_members(header.value, for_audio, cmcd, state);
  }
  if (state == "a" || state == "d") cmcd.hints.rate = 0;         // Paused, or preloading.
  if (state == "s" || state == "k") cmcd.hints.starting = true;  // Starting, or seeking.
  if (state == "r") cmcd.hints.starved = true;                   // Rebuffering.
  return cmcd;
}

}  // namespace millrace::gateway
