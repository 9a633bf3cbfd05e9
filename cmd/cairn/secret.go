package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/auth"
)

func secretCommand() *cobra.Command {
	return group("secret", "Make or change the secret that the CNs share",
		&cobra.Command{Use: "new FILE", Short: "Write a new secret", Args: cobra.ExactArgs(1), Example: "  cairn secret new /etc/cairn/secret",
			RunE: func(_ *cobra.Command, args []string) error { return auth.CreateSecretFile(args[0]) }},
		group("rotate", "Change the secret of a running cluster, in three steps",
			rotationStep("add", "1. Accept a new secret beside the old", func(path string) (string, error) {
				return "Copy %s to every CN, and then run the step promote.", auth.AddSecret(path)
			}),
			rotationStep("promote", "2. Use the new secret, still accepting the old", func(path string) (string, error) {
				return "Copy %s to every CN, issue new tokens, and then run the step prune.", auth.PromoteSecret(path)
			}),
			rotationStep("prune", "3. Stop accepting the old secret and its tokens", pruneSecrets)))
}

// rotationStep makes a verb of a change to a secret file. That returns what to say, with %s for the file.
func rotationStep(name, short string, change func(path string) (string, error)) *cobra.Command {
	return &cobra.Command{Use: name + " FILE", Short: short, Args: cobra.ExactArgs(1), RunE: func(_ *cobra.Command, args []string) error {
		next, err := change(args[0])
		if errors.Is(err, auth.ErrOutOfTurn) {
			return usageError{err}
		}
		if err == nil {
			remark(next, args[0])
		}
		return err
	}}
}

func pruneSecrets(path string) (string, error) {
	pruned, err := auth.PruneSecrets(path)
	if !pruned {
		return "%s has one secret, so nothing is pruned and no token ends.", err
	}
	return "Copy %s to every CN; the old secret's tokens then end.", err
}
