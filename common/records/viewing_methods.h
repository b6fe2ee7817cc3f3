// The coordinator's methods for the viewings at gateways.
#pragma once

#include "millrace/common/rpc/methods.h"
#include "millrace/proto/viewings.pb.h"

namespace millrace::proto {

inline constexpr std::uint32_t max_viewings_listed = 10'000;  // So that they fit in a frame.

inline constexpr Method<AdmitViewingRequest, AdmitViewingReply> admit_viewing{120, "admit_viewing",
                                                                              Role::read};
inline constexpr Method<ReportViewingsRequest, ReportViewingsReply> report_viewings{
    121, "report_viewings", Role::read};
inline constexpr Method<ListViewingsRequest, Audience> list_viewings{122, "list_viewings",
                                                                     Role::read};
// For an experiment whose viewers cannot ask for a policy themselves, as those of a gateway cannot.
// It replaces any earlier override, and lasts until the caller's connection closes.
inline constexpr Method<ViewingPolicy, Empty> override_policy{123, "override_policy", Role::admin};

}  // namespace millrace::proto
