/* The strong protocol of docs/internals/group-protocol.md, for one key, its owner and two other
 * servers.
 *
 * Each step is one server's handling of one event. After every step, every server that would
 * answer a read is read. A read changes no server, so this covers all reads, forwarded ones too.
 *
 * There is no clock. A timeout may fire at any moment, and a paused server is one whose steps are
 * not taken. Time keeps one promise: a lease ends for its holder before it ends for its granter.
 *
 * -DOMIT=NAME takes out the rule that is marked WITHOUT(NAME). These bound a run: */

#ifndef SETS
#define SETS 0 /* All Peers writes, each at either server */
#endif
#ifndef COMMANDS
#define COMMANDS 0 /* read-modify-writes at the owner */
#endif
#ifndef FORWARDS
#define FORWARDS 0 /* abandoned sets that go on to the owner; the others are lost on the way */
#endif
#ifndef STALLS
#define STALLS 0 /* pending writes that the owner gives up on an open link */
#endif
#ifndef LAPSES
#define LAPSES 0 /* leases that run out on an open link */
#endif
#ifndef GRANTS
#define GRANTS 0 /* leases after the first */
#endif
#ifndef LEAVES
#define LEAVES 0 /* times that the key leaves the hot set */
#endif
#ifndef CUTS
#define CUTS 0 /* links that break */
#endif
#ifndef CRASHES
#define CRASHES 0 /* of a server other than the owner */
#endif
#ifndef RESTARTS
#define RESTARTS 0 /* of the owner */
#endif
#ifndef REOPENS
#define REOPENS 0 /* new connections */
#endif
#ifndef OWNER_RANK
#define OWNER_RANK 0 /* 0 to 2: the owner's place among the servers, which breaks ties */
#endif

#include "history.pml"
#include "rules.pml"

#define OWNER 0
#define OTHER_PEER(p) (3 - (p))
#define BIT(server) (1 << (server))
#define NEXT_STAMP(stamp, server) (((stamp) / 4 + 1) * 4 + ((server) + OWNER_RANK) % 3)
#define MAX(a, b) ((a) > (b) -> (a) : (b))

mtype = { Grant, Enter, Drop, Invalidate, Ack, Update, Abandon, Forward };
mtype = { Starting, Cold, Hot, Leaving, Dropping };
mtype = { Over, Sent, Held };

/* A message is its kind, a generation, a timestamp, and a value or the number of a write. */
chan wires[6] = [8] of { mtype, byte, byte, byte };
#define END(here, there) ((here) * 2 + ((there) > (here) -> (there) - 1 : (there)))
#define INBOX(here, there) wires[END(here, there)]
bool closed[6]; /* the two ends of a link learn at different times that it broke */
#define IS_OPEN(here, there) (!closed[END(here, there)])

typedef Owner {
  mtype phase = Hot;
  byte generation = 1;
  byte value = FIRST_VALUE;
  byte stamp;
  byte highest;     /* timestamp seen */
  byte pending[3];  /* the timestamp of each writer's accepted write */
  bool in_doubt;    /* a pending write was given up, and the value has yet to be deleted */
  byte queued;      /* the values of the commands that wait */
  byte invalidation; /* its timestamp, while one is under way */
  byte awaited;     /* servers that have not answered the invalidation or the Drop */
  byte leased_since /* those of them whose lease was granted after the request */
}
Owner owner;

typedef Peer {
  mtype lease = Held;
  byte generation = 1; /* 0 without a replica */
  byte stamp;
  byte value = FIRST_VALUE; /* MISS while the replica is invalid */
  byte write;               /* the All Peers write under way, if it has a timestamp */
  byte write_generation;
  byte write_stamp;
  byte acks
}
Peer peers[2];
#define PEER(p) peers[(p) - 1]

byte sets, commands, forwards, stalls, lapses, grants, leaves, cuts, crashes, restarts, reopens;

hidden byte kind, its_generation, its_stamp, its_value, each;

inline send(from, to, what, generation_, stamp_, value_) {
  if
  :: IS_OPEN(from, to) && IS_OPEN(to, from) -> INBOX(to, from)!what, generation_, stamp_, value_
  :: else
  fi
}

#include "owner.pml"
#include "peer.pml"

inline read_everywhere() {
  if
  :: OWNER_ANSWERS -> read(owner.value)
  :: else
  fi;
  for (each : 1 .. 2) {
    if
    :: REPLICA_ANSWERS(each) -> read(PEER(each).value)
    :: else
    fi
  }
  /* Again, as the reads may come in any order. */
  if
  :: OWNER_ANSWERS -> read(owner.value)
  :: else
  fi;
  if
  :: REPLICA_ANSWERS(1) -> read(PEER(1).value)
  :: else
  fi
}

/* What this end has not read is lost. What it sent may still arrive. */
inline close(here, there) {
  closed[END(here, there)] = true;
  do
  :: nempty(INBOX(here, there)) -> INBOX(here, there)?_, _, _, _
  :: empty(INBOX(here, there)) -> break
  od;
  if
  :: here == OWNER && owner.pending[there] -> give_up(there)
  :: there == OWNER -> lose_owner(here)
  :: else
  fi
}

inline crash(p) {
  close(p, OWNER);
  close(p, OTHER_PEER(p));
  drop_replica(p);
  end_write(p)
}

inline restart_owner() {
  close(OWNER, 1);
  close(OWNER, 2);
  start_empty()
}

/* The first end to close spends a cut, and the other follows when it will. */
#define MAY_CLOSE(here, there) (IS_OPEN(here, there) && (cuts < CUTS || !IS_OPEN(there, here)))
inline break_link(here, there) {
  cuts = cuts + IS_OPEN(there, here);
  close(here, there)
}

#define MAY_REOPEN(a, b) (reopens < REOPENS && !IS_OPEN(a, b) && !IS_OPEN(b, a))
inline reopen(a, b) {
  reopens++;
  closed[END(a, b)] = false;
  closed[END(b, a)] = false
}

#define STEP(guard, action) :: d_step { guard -> action; read_everywhere() }

#define STEPS_OF(p) \
  STEP(sets < SETS && PEER(p).generation && !PEER(p).write_stamp, begin_set(p)) \
  STEP(PEER(p).write_stamp, abandon(p, false)) \
  STEP(PEER(p).write_stamp && forwards < FORWARDS, abandon(p, true)) \
  STEP(len(INBOX(p, OWNER)), peer_receives(p, OWNER)) \
  STEP(len(INBOX(p, OTHER_PEER(p))), peer_receives(p, OTHER_PEER(p))) \
  STEP(len(INBOX(OWNER, p)), owner_receives(p)) \
  STEP(stalls < STALLS && owner.pending[p], stalls++; give_up(p)) \
  STEP(MAY_GRANT(p), grant(p)) \
  STEP(MAY_LAPSE(p), lapse(p)) \
  STEP((owner.awaited & BIT(p)) && MAY_STOP_WAITING(p), stop_waiting(p)) \
  STEP(MAY_CLOSE(OWNER, p), break_link(OWNER, p)) \
  STEP(MAY_CLOSE(p, OWNER), break_link(p, OWNER)) \
  STEP(MAY_CLOSE(p, OTHER_PEER(p)), break_link(p, OTHER_PEER(p))) \
  STEP(MAY_REOPEN(OWNER, p), reopen(OWNER, p)) \
  STEP(crashes < CRASHES, crashes++; crash(p))

active proctype group() {
end:
  do
  STEPS_OF(1)
  STEPS_OF(2)
  STEP(MAY_REOPEN(1, 2), reopen(1, 2))
  STEP(commands < COMMANDS && owner.phase != Starting, begin_command())
  STEP(MAY_BEGIN_INVALIDATION, begin_invalidation())
  STEP(owner.invalidation && !owner.awaited, end_invalidation())
  STEP(leaves < LEAVES && owner.phase == Hot, leaves++; owner.phase = Leaving)
  STEP(MAY_DROP, drop_replicas())
  STEP(owner.phase == Dropping && !owner.awaited, owner.phase = Cold)
  STEP(owner.queued && WRITES_DIRECTLY, run_commands())
  STEP(owner.phase == Cold, enter())
  STEP(restarts < RESTARTS, restarts++; restart_owner())
  STEP(owner.phase == Starting && MAY_START, owner.phase = Cold)
  od
}
