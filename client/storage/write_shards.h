// Coding an upload's bytes, and sending its shards to their servers.
#pragma once

#include "millrace/client/storage/upload.h"
#include "millrace/common/records/stripe_layout.h"
#include "millrace/common/transfer/shard_writer.h"

namespace millrace::storage {

// Sets the video's size, its count of segments, its duration and the size of its shards.
void set_measures(const records::StripeLayout& layout, proto::Video& video);

// These two return the manifest, with its checksums. The caller seals the shards.
Task<Result<proto::Manifest>> write_files(const Upload& upload, const records::StripeLayout& layout,
                                          const proto::Video& video, transfer::ShardWriter& writer);

// For one raw file: the bytes of `head`, and then those of `rest`. It sets the video's measures.
struct StreamedFile {
  Bytes head;
  Source& rest;
};
Task<Result<proto::Manifest>> write_stream(cluster::Cluster& cluster, const Upload& upload,
                                           StreamedFile file, proto::Video& video,
                                           transfer::ShardWriter& writer);

}  // namespace millrace::storage
