// GML: keys with values, and lists of those in square brackets.
#include <pugixml.hpp>

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/topology/raw_topology.h"

namespace millrace::topology {
namespace {

class GmlWords {
 public:
  explicit GmlWords(std::string_view text) : rest_(text) {}

  // A bracket, a bare word, or a string with its quotes. Empty at the end.
  std::string_view next() {
    take(rest_.find_first_not_of(" \t\n"));
    while (rest_.starts_with('#')) {
      take(rest_.find('\n'));
      take(rest_.find_first_not_of(" \t\n"));
    }
    if (rest_.starts_with('"')) return take(std::min(rest_.find('"', 1), rest_.size()) + 1);
    return take(std::max<std::size_t>(1, rest_.find_first_of(" \t\n[]")));
  }

  [[nodiscard]] std::size_t line() const { return line_; }

 private:
  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    line_ += std::ranges::count(taken, '\n');
    return taken;
  }

  std::string_view rest_;
  std::size_t line_ = 1;
};

// A GML string has XML's entities, and is Latin-1 by the book but often UTF-8.
std::string gml_value(std::string_view word) {
  if (word.size() < 2 || !word.starts_with('"')) return std::string(word);
  const std::string element = fmt::format("<a b={}/>", word);
  pugi::xml_document document;
  document.load_buffer(element.data(), element.size(), pugi::parse_default,
                       is_utf8(word) ? pugi::encoding_utf8 : pugi::encoding_latin1);
  return document.child("a").attribute("b").value();
}

}  // namespace

Status read_gml(std::string_view text, RawTopology& draft) {
  GmlWords words(text);
  std::size_t depth = 0;  // 1 in the graph, 2 in a node or a link.
  RawTopology::Entry* entry = nullptr;
  for (std::string_view word = words.next(); !word.empty(); word = words.next()) {
    if (word == "]" && depth > 0) {
      if (--depth < 2) entry = nullptr;
      continue;
    }
    const std::string key = lower_case(word);
    const std::size_t line = words.line();
    const std::string_view value = words.next();
    if (value.empty() && depth > 0) break;
    if (value.empty() || value == "]" || key.find_first_of("\"[]") != std::string::npos) {
      return draft.fault(line, fmt::format("{} is not a key with a value; look for a missing quote "
                                           "or bracket before it",
                                           quote(word)));
    }
    if (value != "[") {
      if (depth == 1 && key == "directed") draft.directed = value != "0";
      if (depth == 2 && entry != nullptr) entry->attributes[key] = gml_value(value);
    } else if (++depth == 2 && (key == "node" || key == "edge")) {
      entry = &(key == "node" ? draft.nodes : draft.links)
                   .emplace_back(RawTopology::Entry{.line = line});
      if (Status fits = draft.check_size(); !fits) return fits;
    }
  }
  if (depth == 0) return {};
  return draft.fault(words.line(), "the file ends before its last ']'; is it cut short?");
}

}  // namespace millrace::topology
