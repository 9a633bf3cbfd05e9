// Package tests holds the tests of whole federations: real nodes, sockets and
// disks, used as clients and operators use them.
package tests
