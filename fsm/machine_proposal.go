package fsm

import (
	"cmp"
	"reflect"

	"github.com/cairn-federation/cairn/dataone"
)

// CheckProposal says whether a command may enter the log of a cluster in this
// format. What it refuses costs the log nothing, and no other CN has to agree,
// so it may grow stricter, or ask Go's library, without a new format.
func CheckProposal(format byte, c Caller, op Op) error {
	return cmp.Or(refuseReviewer(c), checkFormat(format, op), checkSender(c, op), checkSyntax(op))
}

func checkFormat(format byte, op Op) error {
	if needed := formatOf(op); needed > format {
		return errNeedsFormat(needed, format)
	}
	return nil
}

func errNeedsFormat(needed, format byte) error {
	return dataone.NotImplemented.Errorf("this needs format %d and the cluster is in format %d; an administrator must run `cairn cluster upgrade`", needed, format)
}

func checkSender(c Caller, op Op) error {
	if commands[numberOf(op)].sender == coordinators && !c.isCoordinator() {
		return dataone.NotAuthorized.Errorf("only a CN itself sends the command %s", reflect.TypeOf(op).Elem().Name())
	}
	return nil
}

// checkSyntax covers the documents and addresses that commands carry. Applying
// looks at them again, by code that is fixed for the format.
func checkSyntax(op Op) error {
	switch op := op.(type) {
	case *Enrol:
		return op.Document.Validate()
	case *RegisterNode:
		return op.Document.Validate()
	case *UpdateNode:
		return op.Document.Validate()
	case *Register:
		return op.Meta.Validate()
	case *Synchronize:
		return op.Meta.Validate()
	case *UpdateMetadata:
		return op.Meta.Validate()
	case *SaveAccount:
		return op.Person.Validate()
	case *SaveGroup:
		return op.Group.Validate()
	case *Configure:
		_, err := Settings{}.With(op.Changes)
		return err
	case *AddWatch:
		if op.Watch.Webhook != "" {
			_, err := parseWebhook(op.Watch.Webhook)
			return err
		}
	}
	return nil
}
