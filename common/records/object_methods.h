// The coordinator's methods for S3. Objects themselves are written and read as any raw file is.
#pragma once

#include "millrace/common/rpc/methods.h"
#include "millrace/proto/objects.pb.h"

namespace millrace::proto {

inline constexpr Method<AccessKey, Empty> create_key{136, "create_key", Role::admin};
inline constexpr Method<Empty, ListKeysReply> list_keys{137, "list_keys", Role::admin};
// By its id, so that a repeated call spares a new key of the same name.
inline constexpr Method<AccessKey, Empty> revoke_key{138, "revoke_key", Role::admin};
// Fails with `not_found` for an unknown key, and with `invalid` for a wrong signature.
inline constexpr Method<Signature, AccessKey> check_signature{139, "check_signature", Role::read};
// For the signatures of a body's chunks. With it, the caller could sign as that key for a day.
inline constexpr Method<Signature, SigningKey> signing_key{140, "signing_key", Role::write};

inline constexpr Method<Bucket, Empty> create_bucket{141, "create_bucket", Role::write};
// Fails with `already_exists` if the bucket has objects.
inline constexpr Method<Bucket, Empty> delete_bucket{142, "delete_bucket", Role::write};
inline constexpr Method<Empty, ListBucketsReply> list_buckets{143, "list_buckets", Role::read};
inline constexpr Method<ListObjectsRequest, ListObjectsReply> list_objects{144, "list_objects",
                                                                           Role::read};

inline constexpr Method<Multipart, Empty> begin_multipart{145, "begin_multipart", Role::write};
inline constexpr Method<Multipart, Empty> abort_multipart{146, "abort_multipart", Role::write};
inline constexpr Method<FindMultipartRequest, FindMultipartReply> find_multipart{
    147, "find_multipart", Role::read};
inline constexpr Method<ListMultipartsRequest, ListMultipartsReply> list_multiparts{
    148, "list_multiparts", Role::read};

}  // namespace millrace::proto
