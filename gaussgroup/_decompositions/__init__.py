"""From an element back to generators, normal forms and circuits."""
