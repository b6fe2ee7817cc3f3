#include "millrace/coordinator/objects/access_keys.h"

#include "millrace/common/access/s3_signature.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/object_methods.h"
#include "millrace/common/records/objects.h"

namespace millrace::coordinator {
namespace {

Status check_new_key(const proto::AccessKey& key) {
  const auto is_long_enough = [](const std::string& text) {
    return text.size() >= 16 && text.size() <= 128;
  };
  if (!is_long_enough(key.id()) || !is_long_enough(key.secret())) {
    return Error{ErrorCode::invalid, "a key's id and its secret have 16 to 128 bytes"};
  }
  const Status named = check_name("key", key.name());
  return named && !key.bucket().empty() ? records::check_bucket_name(key.bucket()) : named;
}

Result<proto::AccessKey> signer_of(const Catalog& catalog, const proto::Signature& shown) {
  const auto found = catalog.access_keys().find(shown.key_id());
  if (found == catalog.access_keys().end()) {
    return make_error(ErrorCode::not_found,
                      "there is no access key {}; 'millrace keys create' makes one",
                      quote(shown.key_id()));
  }
  const std::string& secret = found->second.secret();
  const std::string right =
      shown.scope().empty() ? access::v2_signature(secret, shown.string_to_sign())
                            : access::v4_signature(access::v4_signing_key(secret, shown.scope()),
                                                   shown.string_to_sign());
  if (access::same_secret(right, shown.signature())) return found->second;
  return Error{ErrorCode::invalid,
               "the signature is not that of this request by that key's secret"};
}

}  // namespace

void serve_access_keys(Catalog& catalog, rpc::Server& server) {
  using Done = Task<Result<proto::Empty>>;
  server.handle(proto::create_key, [&catalog](proto::AccessKey& key, auto&) -> Done {
    if (const Status sound = check_new_key(key); !sound) co_return sound.error();
    key.set_created_unix_ms(to_unix_ms(wall_now()));
    co_return rpc::as_reply(co_await catalog.add_access_key(key));
  });
  server.handle(proto::revoke_key, [&catalog](const proto::AccessKey& key, auto&) -> Done {
    co_return rpc::as_reply(co_await catalog.remove_access_key(key.id()));
  });
  server.handle(proto::list_keys, [&catalog](const auto&, auto&) {
    proto::ListKeysReply reply;
    for (const auto& [id, key] : catalog.access_keys()) (*reply.add_keys() = key).clear_secret();
    return reply;
  });
  server.handle(proto::check_signature, [&catalog](const proto::Signature& shown, auto&) {
    auto key = signer_of(catalog, shown);
    if (key) key->clear_secret();
    return key;
  });
  server.handle(proto::signing_key,
                [&catalog](const proto::Signature& shown, auto&) -> Result<proto::SigningKey> {
                  const auto key = signer_of(catalog, shown);
                  if (!key) return key.error();
                  proto::SigningKey reply;
                  reply.set_key(access::v4_signing_key(key->secret(), shown.scope()));
                  return reply;
                });
}

}  // namespace millrace::coordinator
