package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/auth"
)

func secretCommand() *cobra.Command {
	step := func(name, short, next string, edit func([][]byte) [][]byte) *cobra.Command {
		return &cobra.Command{Use: name + " FILE", Short: short, Args: cobra.ExactArgs(1), RunE: func(_ *cobra.Command, args []string) error {
			secrets, err := auth.ReadSecrets(args[0])
			if err != nil {
				return err
			}
			if name == "promote" && len(secrets) != 2 || name == "add" && len(secrets) != 1 {
				return usagef("%s has %d secrets; the steps are add, promote and prune, in that order", args[0], len(secrets))
			}
			if err := auth.WriteSecrets(args[0], edit(secrets)); err != nil {
				return err
			}
			remark("Copy %s to every CN%s.", args[0], next)
			return nil
		}}
	}
	return group("secret", "Make or change the secret that the CNs share",
		&cobra.Command{Use: "new FILE", Short: "Write a new secret", Args: cobra.ExactArgs(1), Example: "  cairn secret new /etc/cairn/secret",
			RunE: func(_ *cobra.Command, args []string) error { return auth.CreateSecretFile(args[0]) }},
		group("rotate", "Change the secret of a running cluster, in three steps",
			step("add", "1. Accept a new secret beside the old", ", and then run the step promote",
				func(s [][]byte) [][]byte { return append(s, auth.NewSecret()) }),
			step("promote", "2. Use the new secret, still accepting the old", ", issue new tokens, and then run the step prune",
				func(s [][]byte) [][]byte { slices.Reverse(s); return s }),
			step("prune", "3. Stop accepting the old secret and its tokens", "; the old secret's tokens then end",
				func(s [][]byte) [][]byte { return s[:1] })))
}
