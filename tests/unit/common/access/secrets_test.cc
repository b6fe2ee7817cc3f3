// Tokens, passes, and the folder that holds a cluster's secrets.
#include "millrace/common/access/secrets.h"

#include "millrace/common/access/certificates.h"
#include "millrace/common/access/guard.h"
#include "millrace/common/access/url_signature.h"
#include "millrace/common/base/files.h"
#include "millrace/tests/support/results.h"

namespace millrace::access {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using test::failure;
using test::must;
using ::testing::HasSubstr;
using ::testing::Not;

// From another implementation of HMAC. Tokens and links that people hold depend on these.
TEST(Token, WeakerTokensAndPassesAreDerivedAsDocumented) {
  const Token server = must(Token::parse("millrace-server-" + std::string(64, '0')));
  EXPECT_EQ(server.weakened_to(Role::read).reveal(),
            "millrace-read-7a06574c30dc42ecf41870a7e6bd2ac5d36bf189e8ae25e705d99e0b6964101c");
  EXPECT_EQ(make_url_signature(server, video_scope("a"), Moment(1000s)),
            "1000-468f92d95602e9571d7e431ca3f20f63");
}

TEST(Token, CallingItStrongerMakesItAnotherClusters) {
  const Token server = Token::generate();
  std::string text = server.weakened_to(Role::write).reveal();
  EXPECT_TRUE(must(Token::parse(text)).same_cluster_as(server));
  EXPECT_FALSE(must(Token::parse(text.replace(9, 5, "admin"))).same_cluster_as(server));
  EXPECT_FALSE(Token::generate().same_cluster_as(server));
}

TEST(Token, IsReadHoweverItWasSavedAndNoErrorRepeatsIt) {
  const ScratchFolder scratch = must(ScratchFolder::make());
  const fs::path file = scratch.path() / "token";
  const std::string text = Token::generate().reveal();
  std::string wide = "\xff\xfe";
  for (const char letter : text + "\r\n") wide += {letter, '\0'};
  for (const std::string& saved : {text, "\xef\xbb\xbf " + text + "\r\n\r\n", wide}) {
    must(write_file(file, saved));
    EXPECT_EQ(must(Token::read(file)).reveal(), text);
  }
  const std::string secret = text.substr(20, 40);
  for (const std::string& saved : {text + "0", text.substr(1), (text + "\n").append(text)}) {
    must(write_file(file, saved));
    EXPECT_THAT(failure(Token::read(file)),
                AllOf(HasSubstr("not a token"), Not(HasSubstr(secret))));
  }
  EXPECT_THAT(failure(Token::read(text)), Not(HasSubstr(secret)));
}

TEST(Pass, OpensItsScopeUntilItExpiresAndSurvivesNoChange) {
  const Token token = Token::generate();
  const std::string pass = make_url_signature(token, "videos/a", Moment(1000s));
  EXPECT_TRUE(check_url_signature(token.weakened_to(Role::read), "videos/a", pass, Moment(999s)));
  EXPECT_THAT(failure(check_url_signature(token, "videos/a", pass, Moment(1000s))),
              HasSubstr("expired"));
  EXPECT_FALSE(check_url_signature(token, "videos/ab", pass, {}));
  EXPECT_FALSE(check_url_signature(Token::generate(), "videos/a", pass, {}));
  for (std::size_t i = 0; i < pass.size(); ++i) {
    std::string changed = pass;
    changed[i] ^= 1;
    EXPECT_FALSE(check_url_signature(token, "videos/a", changed, {})) << changed;
    EXPECT_FALSE(check_url_signature(token, "videos/a", pass.substr(0, i), {}));
  }
}

class SecretsFolder : public ::testing::Test {
 protected:
  SecretsFolder() {
    EXPECT_TRUE(must(secrets.provide_tokens()));
    EXPECT_TRUE(must(secrets.provide_certificate({"a.example"})));
  }

  Result<Guard> load(const Sources& with, const Settings& how) {
    return Guard::load(with, how, Role::server);
  }

  ScratchFolder scratch = must(ScratchFolder::make());
  Secrets secrets{scratch.path() / "secrets"};
  Sources sources{.token_file = secrets.token(Role::server), .tls_ca = secrets.authority()};
  Settings settings{.certificate = secrets.certificate(), .key = secrets.key()};
};

TEST_F(SecretsFolder, IsTheOwnersAlone) {
  EXPECT_EQ(fs::status(secrets.folder).permissions(), fs::perms::owner_all);
  int files = 0;
  for (const auto& entry : fs::directory_iterator(secrets.folder)) {
    EXPECT_EQ(entry.status().permissions(), fs::perms::owner_read | fs::perms::owner_write);
    ++files;
  }
  EXPECT_EQ(files, 8);
}

TEST_F(SecretsFolder, KeepsWhatItHasAndAddsHosts) {
  const std::string write = must(read_file(secrets.token(Role::write), kib));
  const std::string authority = must(read_file(secrets.authority(), mib));
  fs::remove(secrets.token(Role::write));
  EXPECT_FALSE(must(secrets.provide_tokens()));
  EXPECT_FALSE(must(secrets.provide_certificate({"a.example"})));
  EXPECT_TRUE(must(secrets.provide_certificate({must(parse_host("FD00:0::7"))})));
  EXPECT_THAT(secrets.certified_hosts(),
              ::testing::ElementsAre("localhost", "127.0.0.1", "::1", "a.example", "fd00::7"));
  EXPECT_EQ(must(read_file(secrets.token(Role::write), kib)), write);
  EXPECT_EQ(must(read_file(secrets.authority(), mib)), authority);
  fs::remove(secrets.authority_key());
  EXPECT_THAT(failure(secrets.provide_certificate({"b"})), HasSubstr("ca-key.pem"));
  for (const char* host : {"", "a:1", "a,DNS:b", "a..b", "http://a"})
    EXPECT_FALSE(parse_host(host));
}

// As on a machine that was given the read token alone.
TEST_F(SecretsFolder, NeverReplacesTokensThatItCannotDerive) {
  const std::string read = must(read_file(secrets.token(Role::read), kib));
  fs::remove(secrets.token(Role::server));
  EXPECT_THAT(failure(secrets.provide_tokens()), HasSubstr("server.token"));
  EXPECT_EQ(must(read_file(secrets.token(Role::read), kib)), read);
}

TEST_F(SecretsFolder, AServiceNeedsTheServerTokenAndFilesThatFit) {
  EXPECT_TRUE(load(sources, settings));
  EXPECT_THAT(failure(load({.token_file = secrets.token(Role::admin)}, {})),
              HasSubstr("needs the server token"));
  EXPECT_THAT(failure(load(sources, {})), HasSubstr("needs all of"));
  settings.key = secrets.authority_key();
  EXPECT_THAT(failure(load(sources, settings)), HasSubstr("does not hold the key of"));
  sources.tls_ca = secrets.token(Role::read);
  EXPECT_THAT(failure(load(sources, settings)), HasSubstr("does not hold a certificate"));
}

// No machine has this address, so one that the guard allows then fails to bind, and no port opens.
TEST_F(SecretsFolder, BeyondLoopbackAServiceNeedsATokenAndTlsOrInsecure) {
  net::Loop loop;
  const auto verdict = [&](const Sources& with, const Settings& how, Port port = Port::rpc) {
    const Guard guard = must(load(with, how));
    EXPECT_TRUE(guard.listen(loop, {.host = "localhost"}, port));
    return failure(guard.listen(loop, {.host = "203.0.113.77"}, port));
  };
  const auto allowed = HasSubstr("cannot listen");
  EXPECT_THAT(verdict({}, {}), HasSubstr("neither a token nor TLS"));
  EXPECT_THAT(verdict({.token_file = sources.token_file}, {}), HasSubstr("has no TLS"));
  EXPECT_THAT(verdict({.tls_ca = sources.tls_ca}, settings), HasSubstr("has no token"));
  EXPECT_THAT(verdict(sources, settings), allowed);
  settings.plain_http = settings.is_public = true;
  EXPECT_THAT(verdict(sources, settings), allowed);
  EXPECT_THAT(verdict(sources, settings, Port::http), HasSubstr("has no TLS"));
  settings.insecure = true;
  EXPECT_THAT(verdict(sources, settings, Port::http), allowed);
}

}  // namespace
}  // namespace millrace::access
