// Package fsm holds the federation's replicated state and every rule about it.
//
// The state changes only by applying commands, and the same commands give the
// same bytes on every node: nothing here reads a clock, draws a random number,
// calls a peer or depends on the order of a map or on the Go release. Rules go by
// the format that the state is in; format1.go has the older variants. A command checks everything
// before it changes anything, so a refusal leaves no trace. Queries run on a
// View, which later commands do not disturb.
package fsm
