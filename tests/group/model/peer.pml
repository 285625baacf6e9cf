/* A server other than the key's owner. It sends no refusals to a writer: one that gets no
 * acknowledgement may abandon its write at any moment, which is all that a refusal brings about. */

#define REPLICA_ANSWERS(p) (PEER(p).lease == Held || WITHOUT(LEASES))

inline set_replica(p, generation_, stamp_, value_) {
  PEER(p).generation = generation_;
  PEER(p).stamp = stamp_;
  PEER(p).value = value_
}

inline drop_replica(p) {
  set_replica(p, 0, 0, MISS)
}

inline lose_owner(p) {
  PEER(p).lease = Over;
  if
  :: WITHOUT(REPLICAS_TIED_TO_LINKS)
  :: else -> drop_replica(p)
  fi
}

inline tell_others(p, what, value_) {
  send(p, OWNER, what, PEER(p).write_generation, PEER(p).write_stamp, value_);
  send(p, OTHER_PEER(p), what, PEER(p).write_generation, PEER(p).write_stamp, value_)
}

inline begin_set(p) {
  begin_write(sets);
  PEER(p).write = sets;
  sets++;
  PEER(p).stamp = NEXT_STAMP(PEER(p).stamp, p);
  PEER(p).value = (WITHOUT(INVALIDATING_OWN_REPLICA) -> PEER(p).value : MISS);
  PEER(p).write_generation = PEER(p).generation;
  PEER(p).write_stamp = PEER(p).stamp;
  PEER(p).acks = BIT(p);
  tell_others(p, Invalidate, 0)
}

inline end_write(p) {
  PEER(p).write = 0;
  PEER(p).write_generation = 0;
  PEER(p).write_stamp = 0;
  PEER(p).acks = 0
}

inline abandon(p, and_forward) {
  send(p, OWNER, Abandon, PEER(p).write_generation, PEER(p).write_stamp, 0);
  if
  :: and_forward -> forwards++; send(p, OWNER, Forward, 0, 0, PEER(p).write)
  :: else -> follows[PEER(p).write] = 0
  fi;
  end_write(p)
}

#define HAS_ALL_ACKS(p) \
  ((PEER(p).acks & BIT(OWNER)) && \
   ((PEER(p).acks & BIT(OTHER_PEER(p))) || \
    (WITHOUT(ACKS_FROM_THE_UNLINKED) && !IS_OPEN(p, OTHER_PEER(p)))))

inline count_ack(p, from) {
  PEER(p).acks = PEER(p).acks | BIT(from);
  if
  :: HAS_ALL_ACKS(p) && (PEER(p).stamp == PEER(p).write_stamp || WITHOUT(YIELDING_TO_HIGHER)) ->
    PEER(p).value = VALUE_OF(PEER(p).write);
    tell_others(p, Update, PEER(p).value);
    acknowledge(PEER(p).write);
    end_write(p)
  :: else
  fi
}

#define IS_OF_THE_REPLICA(p) (its_generation == PEER(p).generation)

inline peer_receives(p, from) {
  INBOX(p, from)?kind, its_generation, its_stamp, its_value;
  if
  :: kind == Grant -> PEER(p).lease = Held
  :: kind == Enter -> set_replica(p, its_generation, its_stamp, its_value)
  :: kind == Drop -> drop_replica(p); send(p, OWNER, Ack, its_generation, 0, 0)
  :: kind == Invalidate ->
    if
    :: IS_OF_THE_REPLICA(p) && its_stamp > PEER(p).stamp ->
      set_replica(p, its_generation, its_stamp, MISS)
    :: else
    fi;
    /* To an invalidation, a refusal is as good as an acknowledgement: there is no replica. */
    if
    :: IS_OF_THE_REPLICA(p) || from == OWNER || WITHOUT(REFUSING_WITH_NO_REPLICA) ->
      send(p, from, Ack, its_generation, its_stamp, 0)
    :: else
    fi
  :: kind == Update && IS_OF_THE_REPLICA(p) &&
     (its_stamp >= PEER(p).stamp || WITHOUT(IGNORING_OLD_UPDATES)) ->
    set_replica(p, its_generation, its_stamp, its_value)
  :: kind == Ack && IS_OF_THE_REPLICA(p) && its_generation == PEER(p).write_generation &&
     (its_stamp == PEER(p).write_stamp || WITHOUT(MATCHING_ACKS)) ->
    count_ack(p, from)
  :: else
  fi
}
