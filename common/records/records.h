// Between Protobuf's records and the types that the code works with.
#pragma once

#include <algorithm>

#include "millrace/common/base/code.h"
#include "millrace/common/base/ids.h"
#include "millrace/common/policy/throttle.h"
#include "millrace/proto/chunkserver.pb.h"
#include "millrace/proto/coordinator.pb.h"

namespace millrace::records {

inline ShardId shard_of(const proto::ShardKey& key) {
  return {UploadId{key.upload()}, ShardIndex(key.index())};
}

inline proto::ShardKey record_of(ShardId shard) {
  proto::ShardKey key;
  key.set_upload(number_of(shard.upload));
  key.set_index(shard.index);
  return key;
}

inline Code code_of(const proto::Copy& copy) { return {copy.data_chunks(), copy.parity_chunks()}; }

inline void set_code(proto::Copy& copy, Code code) {
  copy.set_data_chunks(static_cast<std::uint32_t>(code.data));
  copy.set_parity_chunks(static_cast<std::uint32_t>(code.parity));
}

// It stands for the video as it is coded now. A recode changes it, and so does a remove and a put.
inline UploadId upload_of(const proto::Video& video) { return UploadId{video.copies(0).upload()}; }

inline bool has_server(const google::protobuf::RepeatedPtrField<proto::Shard>& shards,
                       ServerId server) {
  return std::ranges::count(shards, number_of(server), &proto::Shard::server) > 0;
}

// The video must have that copy.
inline proto::Shard& shard_in(proto::Video& video, ShardId shard) {
  return *std::ranges::find(*video.mutable_copies(), number_of(shard.upload), &proto::Copy::upload)
              ->mutable_shards(shard.index);
}

// Calls `visit(ShardId, const proto::Shard&)` for those of every copy.
void for_each_shard(const proto::Video& video, auto visit) {
  for (const proto::Copy& copy : video.copies()) {
    for (std::uint8_t index = 0; const proto::Shard& shard : copy.shards()) {
      visit(ShardId{UploadId{copy.upload()}, ShardIndex(index++)}, shard);
    }
  }
}

inline policy::Throttle throttle_of(const proto::Throttle& record) {
  return {Seconds(record.shift_s()), Seconds(record.exponential_mean_s()),
          Seconds(record.per_byte_s()), std::max(1, static_cast<int>(record.streams()))};
}

// What a chunk takes there: by the server's own measurements, unless its throttle is the slower.
inline policy::Throttle speed_of(const proto::ServerLoad& load) {
  const policy::Throttle measured{.shift = Seconds(load.measured_per_chunk_s()),
                                  .per_byte = Seconds(load.measured_per_byte_s())};
  return measured.unlimited() ? throttle_of(load.throttle()) : measured;
}

// Damaged files and exhausted resources, each led by whose they are.
inline std::vector<std::string> warnings_of(const proto::StatusReply& status) {
  std::vector<std::string> lines;
  for (const std::string& line : status.catalog_warnings()) lines.push_back("catalog: " + line);
  for (const proto::ServerState& state : status.servers()) {
    const std::string owner = state.load().server().name() + ": ";
    for (const std::string& line : state.warnings()) lines.push_back(owner + line);
  }
  return lines;
}

// An origin that is up, and has not been drained.
inline bool serves_viewers(const proto::ServerState& state) {
  const proto::Server& server = state.load().server();
  const bool drained = server.draining() && state.shards() == 0;
  return state.load().up() && !server.edge() && !drained;
}

// Whether the server's link delivers less than half of what its --rate allows.
inline bool is_far_below_its_rate(const proto::ServerLoad& load) {
  const double allowed = load.throttle().per_byte_s();
  return allowed > 0 && load.measured_per_byte_s() > 2 * allowed;
}

inline proto::Throttle record_of(const policy::Throttle& throttle) {
  proto::Throttle record;
  record.set_shift_s(throttle.shift.count());
  record.set_exponential_mean_s(throttle.exponential_mean.count());
  record.set_per_byte_s(throttle.per_byte.count());
  record.set_streams(throttle.streams);
  return record;
}

}  // namespace millrace::records
