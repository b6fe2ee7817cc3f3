// Moving a catalog from one kind of metadata to another, so that at no moment two are in service.
#pragma once

#include "millrace/coordinator/catalog/metadata.h"

namespace millrace::coordinator {

struct CatalogLocation {
  Metadata& metadata;
  std::string name;  // For messages.
};

struct Moved {
  std::uint64_t records = 0;
  std::uint64_t bytes = 0;
  bool already = false;  // An earlier call had done it all.
};

// Copies every record, reads both sides again to compare them, and then retires the source, whose
// records stay. It refuses a target that is in service with videos of its own. If it is cut short,
// calling it again finishes it.
Task<Result<Moved>> move_catalog(CatalogLocation source, CatalogLocation target);

// Fails if it holds videos and has not been moved away, as one that is being left must have been.
Task<Status> check_vacated(CatalogLocation home);

// Fails if the catalog has moved away from here, or has not all arrived.
Task<Status> check_in_service(Metadata& metadata);

}  // namespace millrace::coordinator
