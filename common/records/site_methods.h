// The coordinator's methods for reservations.
#pragma once

#include "millrace/common/rpc/methods.h"
#include "millrace/proto/sites.pb.h"

namespace millrace::proto {

inline constexpr Method<ReserveRequest, ReserveReply> reserve{150, "reserve", Role::write};
inline constexpr Method<ListReservationsRequest, ListReservationsReply> list_reservations{
    151, "list_reservations", Role::read};
inline constexpr Method<CancelReservationRequest, Empty> cancel_reservation{
    152, "cancel_reservation", Role::write};

}  // namespace millrace::proto
