// The least that an fMP4 needs. Tracks count from 1, and have 1,000 ticks a second.
#pragma once

#include <string>
#include <vector>

#include "millrace/client/mp4/boxes.h"

namespace millrace::dash {

inline std::string header_with(const std::vector<std::string>& handlers) {
  using mp4::four_bytes, mp4::make_box;
  std::string moov;
  for (std::uint32_t id = 0; const std::string& handler : handlers) {
    const std::string entry = make_box(handler == "vide" ? "avc1" : "mp4a", "");
    const std::string table = make_box("stbl", make_box("stsd", std::string(8, 0) + entry));
    const std::string media = make_box("mdhd", std::string(12, 0) + four_bytes(1000)) +
                              make_box("hdlr", std::string(8, 0) + handler) +
                              make_box("minf", table);
    moov += make_box(
        "trak", make_box("tkhd", std::string(12, 0) + four_bytes(++id)) + make_box("mdia", media));
  }
  return make_box("moov", moov);
}

struct Samples {
  std::uint32_t track;
  std::uint32_t start;
  std::vector<std::string> runs;  // Of one sample each.
};

// With `implicit`, only the first run says where its sample is, and the others follow it.
inline std::string fragment_with(const std::vector<Samples>& tracks, bool implicit = false) {
  using mp4::four_bytes, mp4::make_box;
  std::string moof;
  std::string data;
  for (int pass = 0; pass < 2; ++pass) {  // The first finds the size of the moof box.
    const std::size_t data_at = moof.size() + 16;
    moof = make_box("mfhd", std::string(8, 0));
    data.clear();
    for (bool first = true; const Samples& samples : tracks) {
      std::string traf =
          make_box("tfhd", four_bytes(implicit ? 0 : 0x20000) + four_bytes(samples.track)) +
          make_box("tfdt", four_bytes(0) + four_bytes(samples.start));
      for (const std::string& sample : samples.runs) {
        const bool placed = first || !implicit;
        traf += make_box("trun", four_bytes(placed ? 0x201 : 0x200) + four_bytes(1) +
                                     (placed ? four_bytes(data_at + data.size()) : "") +
                                     four_bytes(sample.size()));
        data += sample;
        first = false;
      }
      moof += make_box("traf", traf);
    }
  }
  return make_box("moof", moof) + make_box("mdat", data);
}

}  // namespace millrace::dash
