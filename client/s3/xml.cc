#include "millrace/client/s3/xml.h"

#include <pugixml.hpp>

#include <charconv>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/objects.h"

namespace millrace::s3 {
namespace {

constexpr std::string_view checksum_element = "Checksum";

std::string escaped(std::string_view text) {
  std::string written;
  for (const char letter : text) {
    if (letter == '&') {
      written += "&amp;";
    } else if (letter == '<') {
      written += "&lt;";
    } else if (letter == '>') {
      written += "&gt;";
    } else if (static_cast<unsigned char>(letter) < ' ') {
      written += fmt::format("&#{};", static_cast<int>(letter));
    } else {
      written += letter;
    }
  }
  return written;
}

// pugixml would end the text at a NUL, and so turn one key into another.
bool has_only_characters(std::string_view document) {
  for (std::size_t at = 0; (at = document.find("&#", at)) != std::string_view::npos;) {
    at += 2;
    const bool is_hex = document.substr(at).starts_with('x');
    std::uint32_t character = 0;
    std::from_chars(document.data() + at + (is_hex ? 1 : 0), document.data() + document.size(),
                    character, is_hex ? 16 : 10);
    if (character == 0 || character > 0x10ffff) return false;
  }
  return document.find('\0') == std::string_view::npos && is_utf8(document);
}

Outcome<pugi::xml_node> load_root(pugi::xml_document& parsed, std::string_view document,
                                  const char* name) {
  if (!has_only_characters(document)) {
    return Fault(malformed_xml, "the XML is not UTF-8 text without NUL");
  }
  const auto loaded =
      parsed.load_buffer(document.data(), document.size(),
                         pugi::parse_default | pugi::parse_ws_pcdata, pugi::encoding_utf8);
  if (!loaded) return Fault(malformed_xml, fmt::format("bad XML: {}", loaded.description()));
  if (const pugi::xml_node root = parsed.child(name)) return root;
  return Fault(malformed_xml, fmt::format("the XML's root must be {}", name));
}

std::string text_in(pugi::xml_node element) {
  std::string text;
  for (const pugi::xml_node piece : element.children()) text += piece.value();
  return text;
}

}  // namespace

Xml& Xml::add(std::string_view name, std::string_view text) {
  contents_ += fmt::format("<{0}>{1}</{0}>", name, escaped(text));
  return *this;
}

Xml& Xml::add(std::string_view name, std::uint64_t number) {
  return add(name, std::to_string(number));
}

Xml& Xml::add(const Xml& child) {
  contents_ += fmt::format("<{0}>{1}</{0}>", child.name_, child.contents_);
  return *this;
}

// In whole seconds, as Last-Modified has it.
Xml& Xml::add_time(std::string_view name, std::int64_t unix_ms) {
  std::string moment = format_moment(from_unix_ms(unix_ms - unix_ms % 1000));
  return add(name, moment.insert(moment.size() - 1, ".000"));
}

Xml& Xml::add_checksum(const proto::Checksum& checksum) {
  if (checksum.value().empty()) return *this;
  std::string name(checksum_element);
  for (const char letter : checksum.algorithm()) name += static_cast<char>(std::toupper(letter));
  return add(name, checksum.value());
}

Xml& Xml::add_owner(std::string_view name) {
  return add(Xml(name).add("ID", "millrace").add("DisplayName", "millrace"));
}

std::string Xml::document() const {
  const char* space = name_ == "Error" ? "" : R"( xmlns="http://s3.amazonaws.com/doc/2006-03-01/")";
  return fmt::format("<{0}{1}>{2}</{0}>", name_, space, contents_);
}

http::Response Xml::response() const {
  return http::content("application/xml", std::string(xml_declaration) + document());
}

Xml error_document(const Fault& fault, const std::string& request_id) {
  return Xml("Error")
      .add("Code", fault.kind.code)
      .add("Message", printable(fault.message))
      .add("RequestId", request_id);
}

Outcome<Deletion> parse_deletion(std::string_view document) {
  pugi::xml_document parsed;
  const auto root = load_root(parsed, document, "Delete");
  if (!root) return root.error();
  Deletion deletion{.targets = {}, .quiet = trim(text_in(root->child("Quiet"))) == "true"};
  for (const pugi::xml_node object : root->children("Object")) {
    if (object.child("ETag") || object.child("Size") || object.child("LastModifiedTime")) {
      return Fault(not_implemented, "a deletion cannot have a condition");
    }
    Deletion::Target& target = deletion.targets.emplace_back();
    target.key = text_in(object.child("Key"));
    if (target.key.empty()) return Fault(malformed_xml, "an Object has no Key");
    if (const pugi::xml_node version = object.child("VersionId")) target.version = text_in(version);
  }
  if (!deletion.targets.empty() && deletion.targets.size() <= records::max_listed) return deletion;
  return Fault(malformed_xml, fmt::format("name 1 to {} objects", records::max_listed));
}

Outcome<std::vector<proto::ObjectSummary>> parse_completion(std::string_view document) {
  pugi::xml_document parsed;
  const auto root = load_root(parsed, document, "CompleteMultipartUpload");
  if (!root) return root.error();
  std::vector<proto::ObjectSummary> parts;
  for (const pugi::xml_node element : root->children("Part")) {
    const auto number = parse_count(trim(text_in(element.child("PartNumber"))));
    if (!number || !element.child("ETag")) {
      return Fault(malformed_xml, "each Part needs a PartNumber and an ETag");
    }
    if (*number < 1 || *number > records::max_parts) {
      return Fault(invalid_part, fmt::format("there is no part {}", *number));
    }
    if (!parts.empty() && *number <= parts.back().part()) {
      return Fault(invalid_part_order, "list the parts by rising number, each once");
    }
    proto::ObjectSummary& part = parts.emplace_back();
    part.set_part(static_cast<std::uint32_t>(*number));
    part.set_etag(std::string(without_quotes(text_in(element.child("ETag")))));
    for (const pugi::xml_node child : element.children()) {
      const std::string_view name = child.name();
      if (!name.starts_with(checksum_element) || text_in(child).empty()) continue;
      part.mutable_checksum()->set_algorithm(lower_case(name.substr(checksum_element.size())));
      part.mutable_checksum()->set_value(text_in(child));
    }
  }
  if (parts.empty()) return Fault(malformed_xml, "name at least one Part");
  return parts;
}

std::optional<std::uint64_t> parse_count(std::string_view text) {
  std::uint64_t count = 0;
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (problem != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return count;
}

std::string_view without_quotes(std::string_view etag) {
  etag = trim(etag);
  const bool quoted = etag.size() >= 2 && etag.front() == '"' && etag.back() == '"';
  return quoted ? etag.substr(1, etag.size() - 2) : etag;
}

}  // namespace millrace::s3
