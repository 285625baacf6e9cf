/* The key's owner. */

#define ANY_PENDING (owner.pending[1] || owner.pending[2])
#define HAS_COMMANDS (owner.queued || owner.in_doubt || owner.invalidation)

#define OWNER_ANSWERS \
  (owner.phase != Starting && (!ANY_PENDING || WITHOUT(READS_WAITING)) && \
   (!owner.in_doubt || WITHOUT(READS_WAITING_IN_DOUBT)))

/* Leases. One at a time stands for a chain of renewals. A lease only lets more reads through, so
 * the model lets one lapse only when the owner is waiting for its holder or the link has closed. */

#define MAY_GRANT(p) \
  (grants < GRANTS && PEER(p).lease == Over && IS_OPEN(OWNER, p) && IS_OPEN(p, OWNER))

inline grant(p) {
  grants++;
  owner.leased_since = owner.leased_since | (owner.awaited & BIT(p));
  if
  :: WITHOUT(GRANTS_IN_ORDER) -> PEER(p).lease = Held
  :: else -> PEER(p).lease = Sent; send(OWNER, p, Grant, 0, 0, 0)
  fi
}

#define MAY_LAPSE(p) \
  (PEER(p).lease == Held && \
   (!IS_OPEN(OWNER, p) || (lapses < LAPSES && (owner.awaited & BIT(p)))))

inline lapse(p) {
  lapses = lapses + IS_OPEN(OWNER, p);
  PEER(p).lease = Over
}

#define MAY_STOP_WAITING(p) \
  (PEER(p).lease == Over || (owner.leased_since & BIT(p)) || \
   (WITHOUT(COUNTING_FROM_THE_ASKING) && PEER(p).lease == Sent) || \
   (WITHOUT(WAITING_ON_A_CLOSED_LINK) && !IS_OPEN(OWNER, p)))

inline stop_waiting(p) {
  owner.awaited = owner.awaited & ~BIT(p);
  owner.leased_since = owner.leased_since & ~BIT(p)
}

inline tell_all(what, stamp_, value_) {
  send(OWNER, 1, what, owner.generation, stamp_, value_);
  send(OWNER, 2, what, owner.generation, stamp_, value_)
}

inline ask_all(what, stamp_) {
  tell_all(what, stamp_, 0);
  owner.awaited = BIT(1) | BIT(2)
}

/* Invalidations. */

inline begin_command() {
  begin_write(SETS + commands);
  owner.queued = owner.queued | VALUE_OF(SETS + commands);
  commands++
}

inline run_commands() {
  for (each : 0 .. WRITES - 1) {
    if
    :: owner.queued & VALUE_OF(each) ->
      if
      :: each >= SETS -> read_and_modify(owner.value, each)
      :: else
      fi;
      owner.value = VALUE_OF(each);
      acknowledge(each)
    :: else
    fi
  }
  owner.queued = 0
}

#define MAY_BEGIN_INVALIDATION \
  ((owner.phase == Hot || owner.phase == Leaving) && (owner.queued || owner.in_doubt) && \
   !owner.invalidation && (!ANY_PENDING || WITHOUT(INVALIDATIONS_WAITING)))

inline begin_invalidation() {
  owner.invalidation =
    NEXT_STAMP((WITHOUT(INVALIDATIONS_ABOVE_ALL) -> owner.stamp : owner.highest), OWNER);
  owner.highest = MAX(owner.highest, owner.invalidation);
  ask_all(Invalidate, owner.invalidation)
}

inline end_invalidation() {
  owner.value = (owner.in_doubt -> MISS : owner.value);
  owner.in_doubt = false;
  run_commands();
  owner.stamp = owner.invalidation;
  owner.invalidation = 0;
  tell_all(Update, owner.stamp, owner.value)
}

inline give_up(p) {
  owner.pending[p] = 0;
  owner.in_doubt = !WITHOUT(DELETING_IN_DOUBT)
}

/* The hot set. Timestamps start again in each generation, so nothing rests on their rising. */

#define WRITES_DIRECTLY \
  (owner.phase == Cold || (WITHOUT(STOPPING_WORKERS) && owner.phase == Hot) || \
   (WITHOUT(WAITING_FOR_DROPS) && owner.phase == Dropping))

inline enter() {
  owner.phase = Hot;
  owner.generation = owner.generation + !WITHOUT(NEW_GENERATIONS);
  tell_all(Enter, 0, owner.value)
}

inline forget_stamps() {
  owner.stamp = 0;
  owner.highest = 0;
  owner.pending[1] = 0;
  owner.pending[2] = 0
}

#define MAY_DROP \
  (owner.phase == Leaving && !owner.invalidation && !owner.in_doubt && \
   (!ANY_PENDING || WITHOUT(LEAVING_WAITING)))

inline drop_replicas() {
  owner.phase = Dropping;
  forget_stamps();
  ask_all(Drop, 0)
}

/* Restart. */

#define MAY_START (WITHOUT(WAITING_AT_START) || (PEER(1).lease == Over && PEER(2).lease == Over))

inline start_empty() {
  owner.phase = Starting;
  owner.generation = (WITHOUT(NEW_GENERATIONS_AFTER_RESTART) -> 0 : owner.generation);
  owner.value = MISS;
  forget_stamps();
  owner.in_doubt = false;
  owner.queued = 0;
  owner.invalidation = 0;
  owner.awaited = 0;
  owner.leased_since = 0
}

/* Messages. */

#define LEASE_ON_CLOSED_LINK(p) (!IS_OPEN(OWNER, p) && PEER(p).lease != Over)

#define ACCEPTS \
  (owner.phase == Hot && (its_stamp > owner.stamp || WITHOUT(REFUSING_OLD_STAMPS)) && \
   (!HAS_COMMANDS || WITHOUT(REFUSING_IN_INVALIDATIONS)) && \
   (!(LEASE_ON_CLOSED_LINK(1) || LEASE_ON_CLOSED_LINK(2)) || WITHOUT(REFUSING_ON_A_CLOSED_LINK)))

inline owner_receives(p) {
  INBOX(OWNER, p)?kind, its_generation, its_stamp, its_value;
  if
  :: kind == Forward -> owner.queued = owner.queued | VALUE_OF(its_value)
  :: kind != Forward && its_generation == owner.generation ->
    if
    :: kind == Invalidate && (owner.phase == Hot || owner.phase == Leaving) ->
      owner.highest = MAX(owner.highest, its_stamp);
      if
      :: ACCEPTS -> owner.pending[p] = its_stamp; send(OWNER, p, Ack, its_generation, its_stamp, 0)
      :: else
      fi
    :: kind == Update && (owner.pending[p] == its_stamp || WITHOUT(STORING_ONLY_PENDING)) ->
      owner.pending[p] = 0;
      if
      :: its_stamp > owner.stamp || WITHOUT(STORING_ONLY_NEWER) ->
        owner.stamp = its_stamp;
        owner.value = its_value
      :: else
      fi
    :: kind == Abandon && owner.pending[p] == its_stamp -> owner.pending[p] = 0
    :: kind == Ack && (its_stamp == owner.invalidation || WITHOUT(MATCHING_ACKS)) -> stop_waiting(p)
    :: else
    fi
  :: else
  fi
}
