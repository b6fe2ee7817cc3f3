// A catalog as a coordinator has it at its start.
#pragma once

#include "millrace/common/net/loop.h"
#include "millrace/coordinator/catalog/catalog.h"
#include "millrace/coordinator/catalog/local_metadata.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/volatile_disk.h"

namespace millrace::coordinator {

struct Started {
  Started(const std::filesystem::path& folder, test::VolatileDisk& disk)
      : metadata(test::must(open_local_metadata(folder, workers, &disk))) {
    test::must(loop.finish(catalog.load()));
  }

  net::Loop loop;
  net::WorkerPool workers{1};
  std::unique_ptr<Metadata> metadata;
  Catalog catalog{*metadata};
};

}  // namespace millrace::coordinator
