"""Movies from optical mapping cameras."""
