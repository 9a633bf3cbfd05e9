// Package tests has a folder for each area of the tests of whole federations, which use real nodes,
// sockets and disks as clients and operators do. What they share is in harness.
package tests
