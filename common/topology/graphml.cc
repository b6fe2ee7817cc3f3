// GraphML, as the Topology Zoo, NetworkX and yEd write it.
#include <pugixml.hpp>

#include <algorithm>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/topology/raw_topology.h"

namespace millrace::topology {
namespace {

// Finds the lines of offsets that come in ascending order.
class LineCounter {
 public:
  explicit LineCounter(std::string_view text) : text_(text) {}

  std::size_t line_at(std::ptrdiff_t offset) {
    const std::size_t end = std::clamp<std::size_t>(offset, counted_, text_.size());
    line_ += std::count(text_.begin() + counted_, text_.begin() + end, '\n');
    counted_ = end;
    return line_;
  }

 private:
  std::string_view text_;
  std::size_t counted_ = 0;
  std::size_t line_ = 1;
};

// Takes the nodes and links of a graph, and of the graphs nested in it.
class GraphWalker : public pugi::xml_tree_walker {
 public:
  GraphWalker(std::string_view text, pugi::xml_node root, RawTopology& draft)
      : lines_(text), draft_(draft) {
    for (const pugi::xml_node key : root.children("key")) {
      const char* id = key.attribute("id").value();
      const std::string name = lower_case(key.attribute("attr.name").as_string(id));
      names_[id] = name;
      if (key.child("default").empty()) continue;
      const std::string_view domain = key.attribute("for").as_string("all");
      if (domain != "edge") node_defaults_[name] = key.child_value("default");
      if (domain != "node") link_defaults_[name] = key.child_value("default");
    }
  }

  bool for_each(pugi::xml_node& element) override {
    const std::string_view tag = element.name();
    if (tag == "node") draft_.nodes.push_back(entry_of(element, node_defaults_));
    if (tag == "edge") draft_.links.push_back(entry_of(element, link_defaults_));
    draft_.directed |= element.attribute("edgedefault").value() == std::string_view("directed");
    return static_cast<bool>(draft_.check_size());
  }

 private:
  RawTopology::Entry entry_of(pugi::xml_node element, const Attributes& defaults) {
    RawTopology::Entry entry{defaults, lines_.line_at(element.offset_debug())};
    for (const pugi::xml_node data : element.children("data")) {
      const char* key = data.attribute("key").value();
      entry.attributes[names_.contains(key) ? names_[key] : lower_case(key)] = data.text().get();
      const pugi::xml_node drawn_label = data.first_child().child("y:NodeLabel");
      if (!drawn_label.empty()) entry.attributes.emplace("label", drawn_label.text().get());
    }
    for (const char* name : {"id", "source", "target"}) {
      entry.attributes[name] = element.attribute(name).value();
    }
    return entry;
  }

  LineCounter lines_;
  RawTopology& draft_;
  std::map<std::string, std::string> names_;  // Of the keys, by id.
  Attributes node_defaults_;
  Attributes link_defaults_;
};

}  // namespace

Status read_graphml(std::string_view text, RawTopology& draft) {
  pugi::xml_document document;
  const pugi::xml_parse_result parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default,
                           is_utf8(text) ? pugi::encoding_utf8 : pugi::encoding_latin1);
  if (parsed.status != pugi::status_ok) {
    return draft.fault(LineCounter(text).line_at(parsed.offset),
                       fmt::format("the XML is broken ({}); export the file again",
                                   lower_case(parsed.description())));
  }
  const pugi::xml_node root = document.child("graphml");
  pugi::xml_node graph = root.child("graph");
  if (graph.empty()) {
    return make_error(ErrorCode::invalid,
                      "{} is XML with no <graphml><graph>; export it as GraphML", draft.file);
  }
  if (!graph.next_sibling("graph").empty()) {
    draft.notices.emplace_back("The file has several graphs; the first is used.");
  }
  GraphWalker walker(text, root, draft);
  walker.for_each(graph);
  graph.traverse(walker);
  return {};
}

}  // namespace millrace::topology
