// What must hold of the answers of `put`'s parsers to any input, and an example for each.
#pragma once

#include <string>
#include <string_view>

namespace millrace::fuzz {

void dash_manifests(std::string_view input);
void segment_indexes(std::string_view input);
void asset_lists(std::string_view input);
void ladders(std::string_view input);
void presentations(std::string_view input);
void fragments(std::string_view input);
void transport_streams(std::string_view input);
void probe_output(std::string_view input);

std::string dash_manifest_example();
std::string fragment_example();
std::string segment_index_example();
std::string transport_stream_example();
std::string probe_output_example();

}  // namespace millrace::fuzz
