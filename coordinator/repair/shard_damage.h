// Records in the catalog which stripes of a shard are damaged.
#pragma once

#include "millrace/common/records/redundancy.h"

namespace millrace::coordinator {

// In each of these, no stripes means all of them. So do more than 1,024, which bounds the record.
using Stripes = google::protobuf::RepeatedField<std::uint64_t>;

// After the whole shard has been read.
void set_damage(proto::Shard& shard, const Stripes& stripes);

// For what a server happens to have noticed, which it forgets at a restart.
void add_damage(proto::Shard& shard, const Stripes& stripes);

void clear_damage(proto::Shard& shard);

// Whether a shard with these holes has every chunk that `shard` has.
bool covers(const Stripes& holes, const proto::Shard& shard);

}  // namespace millrace::coordinator
